import type { ClusterSpec, ClusterStatus } from './cluster.ts';
import type { KindDefinition } from './kinds.ts';
import type { NodeStatus } from './node-status.ts';
import type { NodeSpec } from './node.ts';

export interface Owner {
  kind: KindDefinition['kind'];
  namespace: string;
  name: string;
  uid: string;
}

/** A custom resource whose spec has been validated, and its defaults filled in. */
export interface Resource<Spec, Status> extends Owner {
  spec: Spec;
  status: Status;
}

export type DmpCluster = Resource<ClusterSpec, ClusterStatus>;
export type DmpNode = Resource<NodeSpec, NodeStatus>;
