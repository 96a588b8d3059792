import type { Clock } from '../../protocol/clock.ts';
import type { Kube } from '../kube/kube.ts';

export interface Context {
  kube: Kube;
  clock: Clock;
  /** The image for resources that are new and name none. */
  nodeImage: string;
}
