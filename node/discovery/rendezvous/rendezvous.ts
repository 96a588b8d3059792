import type { RendezvousConfig } from '../../config/discovery.ts';
import type { Source, SourceDeps } from '../source.ts';

export const openRendezvous: (deps: SourceDeps, config: RendezvousConfig) => Promise<Source> = () =>
  Promise.reject(new Error('this build has no rendezvous source'));
