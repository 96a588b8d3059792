import type { DhtConfig } from '../../config/discovery.ts';
import type { Source, SourceDeps } from '../source.ts';

export const openDht: (deps: SourceDeps, config: DhtConfig) => Promise<Source> = () =>
  Promise.reject(new Error('this build has no dht source'));
