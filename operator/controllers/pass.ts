// What every pass has in common: validate, work, and write the status once however the work ended.
import { isDeepStrictEqual } from 'node:util';
import { unixSeconds } from '../../protocol/time.ts';
import type { CommonStatus } from '../api/conditions.ts';
import type { KindDefinition } from '../api/kinds.ts';
import { formatProblem } from '../api/problems.ts';
import type { Resource } from '../api/resource.ts';
import type { Collection } from '../kube/collection.ts';
import {
  ApiError,
  CONFLICT,
  hasStatus,
  ignoreNotFound,
  TOO_MANY_REQUESTS,
} from '../kube/errors.ts';
import type { Reconciler } from '../kube/queue.ts';
import { jittered } from '../kube/timing.ts';
import type { CustomObject } from '../kube/types.ts';
import { announcements, type Judgement, nextConditions } from '../plan/conditions.ts';
import { type Finding, reconciling, Stall, stalled } from '../plan/verdict.ts';
import type { Context } from './context.ts';
import { asOwner, isDeleted, parseResource, statusOf } from './resources.ts';

/** Secrets and other people's objects are not watched, so only looking again shows them mended. */
export const STALLED_RETRY_MS = 10_000;

export interface Pass<Status> extends Context {
  signal: AbortSignal;
  /** Starts as the last status. What is put here is written even if the pass then fails. */
  status: Status;
}

export interface Outcome extends Judgement {
  nextPassMs: number;
}

export interface Controller<Spec, Status> {
  kind: KindDefinition<Spec, Status>;
  collection: Collection<CustomObject>;
  reconcile: (resource: Resource<Spec, Status>, pass: Pass<Status>) => Promise<Outcome>;
  gossipWarning: (spec: Spec) => Finding | undefined;
}

export function reconcilerOf<Spec, Status extends CommonStatus>(
  controller: Controller<Spec, Status>,
  context: Context,
): Reconciler {
  const { kind, collection } = controller;
  return async (key, signal) => {
    const object = collection.cache.get(key);
    if (!object || isDeleted(object)) return undefined;

    const pass = { ...context, signal, status: { ...statusOf(kind, object) } };
    const resource = parseResource(kind, object);
    if (!resource.ok) {
      const verdict = stalled('InvalidSpec', resource.problems.map(formatProblem).join('; '));
      await report(controller, object, pass, { verdict });
      return undefined;
    }

    const GossipLimited = controller.gossipWarning(resource.value.spec);
    const finish = ({ verdict, notices }: Judgement): Promise<void> =>
      report(controller, object, pass, { verdict, notices: { ...notices, GossipLimited } });
    const outcome = await controller
      .reconcile(resource.value, pass)
      .catch(async (error: unknown) => {
        if (error instanceof Stall) {
          return { verdict: stalled(error.reason, error.message), nextPassMs: STALLED_RETRY_MS };
        }
        if (isRefusal(error)) await finish({ verdict: reconciling('ApiRefused', error.message) });
        throw error;
      });
    await finish(outcome);
    return jittered(outcome.nextPassMs);
  };
}

/** A quota, a webhook or a missing permission is worth showing. A lost race is not. */
function isRefusal(error: unknown): error is ApiError {
  return error instanceof ApiError && !hasStatus(error, CONFLICT, TOO_MANY_REQUESTS);
}

async function report<Spec, Status extends CommonStatus>(
  { kind, collection }: Controller<Spec, Status>,
  object: CustomObject,
  { kube, clock, signal, status }: Pass<Status>,
  judgement: Judgement,
): Promise<void> {
  const observedGeneration = object.metadata.generation ?? 0;
  const previous = status.conditions ?? [];
  const now = unixSeconds(clock.now());
  const conditions = nextConditions(previous, judgement, observedGeneration, now);
  // Through JSON, to drop what is undefined as the API server's copy has.
  const next = JSON.parse(JSON.stringify({ ...status, observedGeneration, conditions })) as Status;
  if (isDeepStrictEqual(next, object.status)) return;

  await collection.applyStatus(object, next, signal).catch(ignoreNotFound);
  for (const announcement of announcements(previous, conditions)) {
    await kube.events.record(asOwner(kind, object), announcement, signal);
  }
}
