import type { Deployment, Pod } from '../api/builtin.ts';
import type { NodeStatus } from '../api/node-status.ts';
import { reconciling, stalled, type Verdict } from './verdict.ts';

type DeploymentState = Pick<Deployment, 'spec' | 'status'> & { metadata: { generation?: number } };
type PodState = Pick<Pod, 'status'> & { metadata: { name: string } };

const IMAGE_FAULTS = ['ErrImagePull', 'ImagePullBackOff', 'ErrImageNeverPull', 'InvalidImageName'];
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
  diagnosis: Verdict,
  now: number,
): boolean {
  if (readyReplicas || downSince === undefined) return false;
  return diagnosis.reason !== 'Starting' || now - Date.parse(downSince) / 1000 > START_SECONDS;
}

export function isPodReady({ status }: PodState): boolean {
  return (
    status?.conditions?.some(({ type, status }) => type === 'Ready' && status === 'True') ?? false
  );
}

/** Why a node has no ready pod, in words that stay the same from one retry to the next. */
export function diagnose(deployment: DeploymentState, pods: PodState[]): Verdict {
  const refusal = deployment.status?.conditions?.find(
    ({ type, status }) => type === 'ReplicaFailure' && status === 'True',
  );
  if (refusal) return stalled('PodRefused', refusal.message ?? 'The pod cannot be created');
  const fault = pods.map(podFault).find((verdict) => verdict !== undefined);
  return fault ?? reconciling('Starting', 'Waiting for the pod to be ready');
}

function podFault({ metadata, status }: PodState): Verdict | undefined {
  const scheduling = status?.conditions?.find(({ type }) => type === 'PodScheduled');
  if (scheduling?.status === 'False') {
    // An autoscaler or a volume provisioner may yet mend this.
    return reconciling(
      'Unschedulable',
      `Pod ${metadata.name} cannot be placed: ${scheduling.message ?? ''}`,
    );
  }

  const [container] = status?.containerStatuses ?? [];
  if (!container) return undefined;
  const { reason = '', message = '' } = container.state?.waiting ?? {};
  if (IMAGE_FAULTS.includes(reason)) {
    return stalled(
      'ImageUnavailable',
      `Cannot pull ${container.image}; check image and imagePullSecrets`,
    );
  }
  if (reason === 'CreateContainerConfigError') {
    return stalled('PodRefused', `Pod ${metadata.name} cannot start: ${message}`);
  }
  // The last run counts until a new one is ready, or each restart would look like a recovery.
  const lastExit = container.state?.terminated ?? container.lastState?.terminated;
  if (reason === 'CrashLoopBackOff' || (lastExit?.exitCode && !container.ready)) {
    return stalled('Crashing', `The node exits with an error; see kubectl logs ${metadata.name}`);
  }
  return undefined;
}
