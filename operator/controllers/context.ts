import { unixSeconds } from '../../protocol/time.ts';
import type { ClockOffset } from '../../runtime/clock-offset.ts';
import type { Clock } from '../../runtime/clock.ts';
import type { ClusterStatus } from '../api/cluster.ts';
import type { DmpCluster } from '../api/kinds.ts';
import type { NodeStatus } from '../api/node-status.ts';
import type { Kube } from '../kube/kube.ts';
import type { CustomObject } from '../kube/types.ts';
import type { Cause, ExtraConditions } from '../plan/conditions.ts';
import type { MemberState } from '../plan/health/member.ts';
import type { SecretData, Signer } from '../plan/secrets.ts';
import type { Membership } from '../plan/settings/node-settings.ts';
import type { ClusterState } from '../plan/signing/cluster-state.ts';
import type { SigningPlan } from '../plan/signing/signing.ts';
import type { Present } from '../plan/waits.ts';

export interface ControllerConfig {
  /** The image for resources that are new and name none. */
  nodeImage: string;
  /** The hash of the controller's own code, which `nodeImage` is assumed to share. */
  build: string;
  /** Where the controller's pods run, if it runs in Kubernetes. */
  ownNamespace: string | undefined;
  /** For running node pods. They stay out of templates, so that a change restarts nothing. */
  podAnnotations: Record<string, string>;
}

export interface Context {
  kube: Kube;
  clock: Clock;
  config: ControllerConfig;
}

/** What a step works with during one reconcile. `Scratch` is what steps leave for later steps. */
export interface Reconcile<Status, Scratch = unknown> extends Context {
  clockOffset: ClockOffset;
  signal: AbortSignal;
  /** Starts as the last status. What is put here is written even if the step then fails. */
  status: Status;
  /** Starts empty. A step does nothing if an earlier step failed to leave what it needs here. */
  scratch: Partial<Scratch>;
}

export function presentOf({ clock, clockOffset }: Reconcile<unknown>): Present {
  return { nowSeconds: unixSeconds(clock.now()), steadySeconds: clockOffset.steadySeconds };
}

/** What the steps of a DmpNode leave for later steps. Child objects are read from the caches. */
export interface NodeScratch {
  /** Why `/status` could not be read from a ready pod. */
  statusError: string;
  /** Why the node cannot catch up without help. */
  syncWarning: Cause;
  cluster: DmpCluster;
  membership: Membership;
  /** What the administrator has to sign before the node's files are complete. */
  awaited: ExtraConditions;
  nodeKey: SecretData;
  /** Changes with the Secrets that a node reads only when it starts. */
  secretsHash: string;
}

export type NodeReconcile = Reconcile<NodeStatus, NodeScratch>;

export interface StoredClusterState extends ClusterState {
  resourceVersion: string;
}

/** The members at one moment, so that the rollout, the manifest and the status agree on them. */
export interface Roster {
  /**
   * The cluster's own and joined members, including any that the spec asks for but do not exist.
   */
  staying: MemberState[];
  /** The members that a scale-down is removing. */
  leaving: CustomObject[];
  /** The longest DNS TTL of any member. */
  dnsTtlSeconds: number;
}

/** What the steps of a DmpCluster leave for later steps. */
export interface ClusterScratch {
  /** As it was read or created. Anything signed later in this reconcile is in `signing`. */
  clusterState: StoredClusterState;
  /** The cluster's key, checked against the key that clients have pinned. */
  key: Signer;
  hasTokens: true;
  /** Every member that the spec asks for exists, with the current template. */
  membersApplied: true;
  roster: Roster;
  signing: SigningPlan;
}

export type ClusterReconcile = Reconcile<ClusterStatus, ClusterScratch>;

/** The cluster state as Kubernetes now stores it. */
export function currentClusterState(scratch: Partial<ClusterScratch>): ClusterState | undefined {
  return scratch.signing?.clusterState ?? scratch.clusterState;
}
