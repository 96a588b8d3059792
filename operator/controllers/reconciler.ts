// The level-triggered reconcile loop of both controllers: validate the spec, run the steps, and
// write the status once, however the steps ended.
import { isDeepStrictEqual } from 'node:util';
import { unixSeconds } from '../../protocol/time.ts';
import { jittered } from '../../runtime/backoff.ts';
import { ClockOffset } from '../../runtime/clock-offset.ts';
import { withDeadline } from '../../runtime/deadline.ts';
import type { CommonStatus } from '../api/conditions.ts';
import type { KindDefinition, Owner, Resource } from '../api/kinds.ts';
import { formatProblem } from '../api/problems.ts';
import type { Collection } from '../kube/collection.ts';
import { ignoreNotFound, isContention } from '../kube/errors.ts';
import type { Reconciler, StepError } from '../kube/queue.ts';
import type { CustomObject } from '../kube/types.ts';
import {
  type Cause,
  combined,
  conditionEvents,
  type DesiredConditions,
  extraConditionsIn,
  nextConditions,
  reconciling,
  stalled,
  StallingError,
} from '../plan/conditions.ts';
import type { Context, Reconcile } from './context.ts';
import { asOwner, isDeleted, parseResource, statusOf } from './resources.ts';
import { failureOf, runSteps, type Step, STEP_DEADLINE_MS, type StepFailure } from './steps.ts';

/** Secrets and other people's objects are not watched, so only a retry notices a fix. */
export const STALLED_RETRY_MS = 10_000;
/** A conflict or a 429 is worth a condition only once this many retries have not helped. */
const QUIET_RETRIES = 2;

/**
 * The conditions that the steps have led to. An extra condition that is left out stays as it was.
 */
export interface Summary extends DesiredConditions {
  /** What belongs in `Degraded`, besides the steps that failed. */
  warnings?: Cause[];
  requeueAfterMs: number;
}

export interface Controller<Spec, Status, Scratch> {
  kind: KindDefinition<Spec, Status>;
  collection: Collection<CustomObject>;
  steps: Step<Resource<Spec, Status>, Status, Scratch>[];
  /** Run in place of `steps` while the spec is invalid, so that status stays true of what runs. */
  stepsWithoutSpec: Step<Owner, Status, Scratch>[];
  isPaused: (resource: Resource<Spec, Status>, scratch: Partial<Scratch>) => boolean;
  /** `failure` is that of the first step to fail, and may be why the resource is not ready. */
  summarize: (
    resource: Resource<Spec, Status>,
    reconcile: Reconcile<Status, Scratch>,
    failure: Cause | undefined,
  ) => Summary;
}

interface Outcome {
  summary: Summary;
  failures: StepFailure[];
}

export function reconcilerOf<Spec, Status extends CommonStatus, Scratch>(
  controller: Controller<Spec, Status, Scratch>,
  { kube, clock, config }: Context,
): Reconciler {
  const { kind, collection } = controller;
  const clockOffset = new ClockOffset(clock);
  return async (key, attempt) => {
    const object = collection.cache.get(key);
    if (!object || isDeleted(object)) return {};

    const status = { ...statusOf(kind, object) };
    const { signal } = attempt;
    const reconcile = { kube, clock, clockOffset, config, signal, status, scratch: {} };
    const { summary, failures } = await run(controller, object, reconcile);
    const stall = failures.find(({ error }) => error instanceof StallingError)?.cause;
    const retried = failures.filter(({ error }) => !(error instanceof StallingError));

    // A step that failed leaves Ready to the summary, so a node that serves stays ready.
    const shown = retried.filter(
      ({ error }) => !isContention(error) || attempt.failures >= QUIET_RETRIES,
    );
    const Degraded = combined([...shown.map(({ cause }) => cause), ...(summary.warnings ?? [])]);
    const desired = {
      health: stall ? stalled(stall.reason, stall.message) : summary.health,
      extra: { ...extraConditionsIn(status), ...summary.extra, Degraded },
    };

    const errors: StepError[] = [...retried];
    await writeStatus(controller, object, desired, reconcile).catch((error: unknown) => {
      errors.push({ step: 'write the status', error });
    });
    const requeueAfterMs = Math.min(summary.requeueAfterMs, stall ? STALLED_RETRY_MS : Infinity);
    return { requeueAfterMs: jittered(requeueAfterMs), errors };
  };
}

async function run<Spec, Status, Scratch>(
  controller: Controller<Spec, Status, Scratch>,
  object: CustomObject,
  reconcile: Reconcile<Status, Scratch>,
): Promise<Outcome> {
  const { kind, steps, stepsWithoutSpec, isPaused, summarize } = controller;
  const parsed = parseResource(kind, object);
  if (!parsed.ok) {
    const failures = await runSteps(stepsWithoutSpec, asOwner(kind, object), reconcile, () => true);
    const health = stalled('InvalidSpec', parsed.problems.map(formatProblem).join('; '));
    return { summary: { health, requeueAfterMs: STALLED_RETRY_MS }, failures };
  }

  const resource = parsed.value;
  const failures = await runSteps(steps, resource, reconcile, () =>
    isPaused(resource, reconcile.scratch),
  );
  try {
    return { summary: summarize(resource, reconcile, failures[0]?.cause), failures };
  } catch (error) {
    const failure = failureOf({ name: 'work out the status' }, error);
    const health = reconciling(failure.cause.reason, failure.cause.message);
    const summary = { health, requeueAfterMs: STALLED_RETRY_MS };
    return { summary, failures: [...failures, failure] };
  }
}

// The one place where a resource's status is written, and a change of its conditions
// becomes events.

/**
 * The only writer of status. It also records an event for each changed condition, and has a
 * deadline of its own, however long the steps took.
 */
async function writeStatus<Status extends CommonStatus>(
  { kind, collection }: { kind: KindDefinition; collection: Collection<CustomObject> },
  object: CustomObject,
  desired: DesiredConditions,
  { kube, clock, signal, status }: Reconcile<Status>,
): Promise<void> {
  const observedGeneration = object.metadata.generation ?? 0;
  const previous = status.conditions ?? [];
  const nowSeconds = unixSeconds(clock.now());
  const conditions = nextConditions(previous, desired, observedGeneration, nowSeconds);
  // Through JSON, to drop what is undefined as the API server's copy has.
  const next = JSON.parse(JSON.stringify({ ...status, observedGeneration, conditions })) as Status;
  if (isDeepStrictEqual(next, object.status)) return;

  await withDeadline(clock, STEP_DEADLINE_MS, signal, async (deadline) => {
    await collection.applyStatus(object, next, deadline).catch(ignoreNotFound);
    for (const event of conditionEvents(previous, conditions)) {
      await kube.events.record(asOwner(kind, object), event, deadline);
    }
  });
}
