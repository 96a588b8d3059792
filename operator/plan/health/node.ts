// Diagnoses a node from the status of its Deployment and its pods.

import type { ContainerStatus, Deployment, Pod } from '../../api/builtin.ts';
import type { NodeStatus } from '../../api/node-status.ts';
import { type Health, reconciling, stalled } from '../conditions.ts';
import { CONTAINER } from '../objects/deployment.ts';
import { type Present, secondsSince } from '../waits.ts';

type DeploymentState = Pick<Deployment, 'spec' | 'status'> & { metadata: { generation?: number } };

export const STARTING = reconciling('Starting', 'Waiting for the pod to be ready');

/** A pod that takes longer than this to start is taken to be stuck. */
const START_SECONDS = 120;

export function isRolledOut({ metadata, spec, status = {} }: DeploymentState): boolean {
  const { observedGeneration, replicas, updatedReplicas, availableReplicas = 0 } = status;
  const wanted = spec?.replicas ?? 1;
  const replaced = replicas === wanted && updatedReplicas === wanted;
  return observedGeneration === metadata.generation && replaced && availableReplicas > 0;
}

/** A node that is only restarting is not broken, and must not be given settings that may be bad. */
export function isBroken(
  { readyReplicas, downSince }: NodeStatus,
  diagnosis: Health,
  present: Present,
): boolean {
  if (readyReplicas || downSince === undefined) return false;
  return diagnosis.reason !== STARTING.reason || secondsSince(downSince, present) > START_SECONDS;
}

/** Why a node has no ready pod, in words that stay the same from one retry to the next. */
export function diagnose(deployment: DeploymentState, pods: PodState[]): Health {
  const refusal = deployment.status?.conditions?.find(
    ({ type, status }) => type === 'ReplicaFailure' && status === 'True',
  );
  if (refusal) return stalled('PodRefused', refusal.message ?? 'The pod cannot be created');
  return pods.map(podFault).find((health) => health !== undefined) ?? STARTING;
}

// What a pod's status says about the node in it.

export type PodState = Pick<Pod, 'status'> & { metadata: { name: string } };
type PodCondition = NonNullable<NonNullable<Pod['status']>['conditions']>[number];
type Exit = NonNullable<NonNullable<ContainerStatus['state']>['terminated']>;

const IMAGE_FAULTS = ['ErrImagePull', 'ImagePullBackOff', 'ErrImageNeverPull', 'InvalidImageName'];
const CREATION_FAULTS = ['CreateContainerConfigError', 'CreateContainerError'];
/** How the runtime and the kubelet report a container that vanished, as it does in a reboot. */
const VANISHED = ['Unknown', 'ContainerStatusUnknown'];

export function isPodReady(pod: PodState): boolean {
  return podCondition(pod, 'Ready')?.status === 'True';
}

/** An evicted pod stays in the API, beside its replacement, until somebody collects it. */
export function isPodFinished({ status }: PodState): boolean {
  return status?.phase === 'Failed' || status?.phase === 'Succeeded';
}

/** Undefined if the pod runs, or may yet start by itself. */
function podFault(pod: PodState): Health | undefined {
  const scheduling = podCondition(pod, 'PodScheduled');
  if (scheduling?.status === 'False') {
    // An autoscaler or a volume provisioner may yet fix this.
    return reconciling(
      'Unschedulable',
      `Pod ${pod.metadata.name} cannot be placed: ${scheduling.message ?? ''}`,
    );
  }

  // Injected containers keep a pod from being ready too, but a fault of the node's own comes first.
  const { initContainerStatuses = [], containerStatuses = [] } = pod.status ?? {};
  const containers = [
    ...containerStatuses.filter(({ name }) => name === CONTAINER),
    ...initContainerStatuses,
    ...containerStatuses.filter(({ name }) => name !== CONTAINER),
  ];
  return containers.map((container) => containerFault(pod, container)).find(Boolean);
}

function containerFault(pod: PodState, container: ContainerStatus): Health | undefined {
  const { reason = '', message = '' } = container.state?.waiting ?? {};
  if (IMAGE_FAULTS.includes(reason)) {
    return stalled(
      'ImageUnavailable',
      `Cannot pull ${container.image}; check image and imagePullSecrets`,
    );
  }
  if (CREATION_FAULTS.includes(reason)) {
    return stalled('PodRefused', `Pod ${pod.metadata.name} cannot start: ${message}`);
  }

  // The last run counts until a new one is ready, or each restart would look like a recovery.
  const exit = container.state?.terminated ?? container.lastState?.terminated;
  if (hasRecovered(pod, container) || VANISHED.includes(exit?.reason ?? '')) return undefined;
  if (reason !== 'CrashLoopBackOff' && !exit?.exitCode) return undefined;
  return stalled('Crashing', crashMessage(pod, container, exit));
}

/** Whether the current run is ready or has been, so that the previous exit no longer matters. */
function hasRecovered(pod: PodState, { ready, state }: ContainerStatus): boolean {
  const startedAt = state?.running?.startedAt ?? '';
  const readinessChangedAt = podCondition(pod, 'Ready')?.lastTransitionTime ?? '';
  return ready || Date.parse(readinessChangedAt) > Date.parse(startedAt);
}

function crashMessage(pod: PodState, { name }: ContainerStatus, exit: Exit | undefined): string {
  const isNode = name === CONTAINER;
  const subject = isNode ? 'The node' : `The container ${name}`;
  if (exit?.reason === 'OOMKilled') {
    const limit = isNode ? 'resources.limits.memory' : 'its memory limit';
    return `${subject} ran out of memory (OOMKilled); raise ${limit}`;
  }
  return `${subject} exits with an error; see kubectl logs ${pod.metadata.name} -c ${name}`;
}

function podCondition({ status }: PodState, type: string): PodCondition | undefined {
  return status?.conditions?.find((condition) => condition.type === type);
}
