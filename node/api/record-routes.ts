import type { FastifyInstance, FastifyRequest } from 'fastify';
import { parseOwnerName } from '../../protocol/names.ts';
import { accept, isCount, isString, refuse } from '../../protocol/parsed.ts';
import type { RecordLimits } from '../config/storage.ts';
import type { Authority } from '../dns/authority.ts';
import type { Metrics } from '../metrics.ts';
import { CAPACITY_PROBLEMS, type CapacityProblem } from '../records/capacity.ts';
import { isStorable } from '../records/row.ts';
import type { RecordStore } from '../store/record-store.ts';
import type { Gate, Permit } from './gate.ts';
import { before, hasBody, jsonBody, Refusal, refuseIfWithholding } from './http.ts';

const ROUTE = '/v1/records/:name';
const DEFAULT_TTL = 300;

const CAPACITY_STATUS: Record<CapacityProblem, number> = {
  'name-full': 413,
  'share-full': 413,
  'writer-full': 413,
  'store-full': 507,
};

export interface RecordRouteDeps {
  records: RecordStore;
  authority: Authority;
  isWithholding: () => boolean;
  tiers?: { isReadOnly(name: string): boolean };
  gate: Gate;
  metrics: Metrics;
}

export function recordRoutes(
  app: FastifyInstance,
  { records, authority, isWithholding, tiers, gate, metrics }: RecordRouteDeps,
): void {
  const limited = before((request) => gate.limit(request));

  function permitted(request: FastifyRequest, name: string, action: 'add' | 'remove'): Permit {
    const permit = gate.permit(request, name, action);
    if (!tiers?.isReadOnly(name)) return permit;
    metrics.writes.inc({ via: 'http', result: 'read-only' });
    throw new Refusal(403, "the name lies outside this node's zones, and is read-only here");
  }

  app.post(ROUTE, limited, async (request, reply) => {
    const name = nameOf(request);
    const permit = permitted(request, name, 'add');
    const addition = { name, ...permit, ...readAddition(jsonBody(request), records.limits) };
    const result = await records.edit((draft) => {
      const problem = draft.add(addition);
      return problem ? refuse(problem) : accept(undefined);
    });
    metrics.writes.inc({ via: 'http', result: result.ok ? 'ok' : result.reason });
    if (!result.ok) {
      throw new Refusal(CAPACITY_STATUS[result.reason], CAPACITY_PROBLEMS[result.reason]);
    }
    return reply.code(201).send({ ok: true });
  });

  app.delete(ROUTE, limited, async (request, reply) => {
    const name = nameOf(request);
    permitted(request, name, 'remove');
    const value = hasBody(request) ? readRemoval(jsonBody(request)) : undefined;
    const result = await records.edit((draft) =>
      draft.remove(name, value) ? accept(undefined) : refuse('not-found'),
    );
    metrics.writes.inc({ via: 'http', result: result.ok ? 'ok' : result.reason });
    return reply.code(result.ok ? 204 : 404).send();
  });

  app.get(ROUTE, limited, (request, reply) => {
    gate.requireReader(request);
    const name = nameOf(request);
    refuseIfWithholding(isWithholding() && !authority.isPublished(name));
    const values = authority.txt(name).map(({ value }) => value);
    return reply.code(values.length > 0 ? 200 : 404).send({ name, values });
  });
}

function nameOf({ params }: FastifyRequest): string {
  const name = parseOwnerName((params as { name: string }).name.replace(/\.+$/, ''));
  if (name) return name;
  throw new Refusal(400, 'the name must be a DNS name of letters, digits and hyphens');
}

function readAddition(
  { value, ttl = DEFAULT_TTL }: Record<string, unknown>,
  { maxTtl, maxValueBytes }: RecordLimits,
): { value: string; ttl: number } {
  // eslint-disable-next-line no-control-regex -- these are what is being refused
  if (!isString(value) || !isStorable(value) || /["\x00-\x1f\x7f]/.test(value)) {
    throw new Refusal(400, 'value must be text, with no quotes or control characters');
  }
  if (Buffer.byteLength(value) > maxValueBytes) {
    throw new Refusal(400, `value may have at most ${maxValueBytes} bytes`);
  }
  if (!isCount(ttl) || ttl < 1 || ttl > maxTtl) {
    throw new Refusal(400, `ttl must be a whole number from 1 to ${maxTtl}`);
  }
  return { value, ttl };
}

/** A body that we cannot make sense of must not be taken as "remove everything". */
function readRemoval({ value, ...rest }: Record<string, unknown>): string | undefined {
  if (isString(value)) return value;
  if ((value ?? null) === null && Object.keys(rest).length === 0) return undefined;
  throw new Refusal(400, 'the body must be {"value": text}, or empty to remove the whole name');
}
