import type { FastifyInstance, FastifyRequest } from 'fastify';
import { parseOwnerName } from '../../protocol/names.ts';
import { accept, isCount, isString, refuse } from '../../protocol/parsed.ts';
import { before, hasBody, HttpError, jsonBody } from '../../runtime/http/request.ts';
import type { RecordLimits } from '../settings/storage.ts';
import { CAPACITY_PROBLEMS, type CapacityProblem } from './capacity.ts';
import { isStorable, type TxtValue } from './row.ts';
import type { RecordStore, WriteCounter } from './store.ts';
import type { Addition } from './transaction.ts';

const ROUTE = '/v1/records/:name';
const DEFAULT_TTL = 300;

const CAPACITY_STATUS: Record<CapacityProblem, number> = {
  'name-full': 413,
  'share-full': 413,
  'writer-full': 413,
  'store-full': 507,
};

/** Whose quota a write counts against, and whether other writers share the name. */
export type Permit = Pick<Addition, 'writer' | 'shared'>;

/** Each method throws an `HttpError` to refuse the request. */
export interface RecordAuthorizer {
  limit(request: FastifyRequest): void;
  requireReader(request: FastifyRequest): void;
  permit(request: FastifyRequest, name: string, action: 'add' | 'remove'): Permit;
}

export interface RecordRouteDeps {
  records: RecordStore;
  authorizer: RecordAuthorizer;
  /** Gives the values that DNS would serve, the synthesized ones included. */
  authority: { txt(name: string): TxtValue[]; isSynthetic(name: string): boolean };
  writes: WriteCounter;
  isQuarantined: () => boolean;
  /** False while the store may lack what its siblings hold. */
  canDeny: () => boolean;
  isReadOnly: (name: string) => boolean;
}

export function throwIfQuarantined(isQuarantined: boolean): void {
  if (isQuarantined) throw new HttpError(503, 'the store was restored, and has yet to catch up', 1);
}

export function recordRoutes(
  app: FastifyInstance,
  { records, authorizer, authority, writes, isQuarantined, canDeny, isReadOnly }: RecordRouteDeps,
): void {
  const limited = before((request) => authorizer.limit(request));

  function permitted(request: FastifyRequest, name: string, action: 'add' | 'remove'): Permit {
    const permit = authorizer.permit(request, name, action);
    if (!isReadOnly(name)) return permit;
    writes.inc({ via: 'http', result: 'read-only' });
    throw new HttpError(403, "the name lies outside this node's zones, and is read-only here");
  }

  app.post(ROUTE, limited, async (request, reply) => {
    const name = nameOf(request);
    const permit = permitted(request, name, 'add');
    const addition = { name, ...permit, ...readAddition(jsonBody(request), records.limits) };
    const result = await records.edit((transaction) => {
      const problem = transaction.add(addition);
      return problem ? refuse(problem) : accept(undefined);
    });
    writes.inc({ via: 'http', result: result.ok ? 'ok' : result.reason });
    if (!result.ok) {
      throw new HttpError(CAPACITY_STATUS[result.reason], CAPACITY_PROBLEMS[result.reason]);
    }
    return reply.code(201).send({ ok: true });
  });

  app.delete(ROUTE, limited, async (request, reply) => {
    const name = nameOf(request);
    permitted(request, name, 'remove');
    const value = hasBody(request) ? readRemoval(jsonBody(request)) : undefined;
    const result = await records.edit((transaction) =>
      transaction.remove(name, value) ? accept(undefined) : refuse('not-found'),
    );
    writes.inc({ via: 'http', result: result.ok ? 'ok' : result.reason });
    return reply.code(result.ok ? 204 : 404).send();
  });

  app.get(ROUTE, limited, (request, reply) => {
    authorizer.requireReader(request);
    const name = nameOf(request);
    throwIfQuarantined(isQuarantined() && !authority.isSynthetic(name));
    const values = authority.txt(name).map(({ value }) => value);
    if (values.length === 0 && !canDeny()) {
      throw new HttpError(503, 'this member may lack records that the others hold', 1);
    }
    return reply.code(values.length > 0 ? 200 : 404).send({ name, values });
  });
}

function nameOf({ params }: FastifyRequest): string {
  const name = parseOwnerName((params as { name: string }).name.replace(/\.+$/, ''));
  if (name) return name;
  throw new HttpError(400, 'the name must be a DNS name of letters, digits and hyphens');
}

function readAddition(
  { value, ttl = DEFAULT_TTL }: Record<string, unknown>,
  { maxTtl, maxValueBytes }: RecordLimits,
): { value: string; ttl: number } {
  // eslint-disable-next-line no-control-regex -- these are what is being refused
  if (!isString(value) || !isStorable(value) || /["\x00-\x1f\x7f]/.test(value)) {
    throw new HttpError(400, 'value must be text, with no quotes or control characters');
  }
  if (Buffer.byteLength(value) > maxValueBytes) {
    throw new HttpError(400, `value may have at most ${maxValueBytes} bytes`);
  }
  if (!isCount(ttl) || ttl < 1 || ttl > maxTtl) {
    throw new HttpError(400, `ttl must be a whole number from 1 to ${maxTtl}`);
  }
  return { value, ttl };
}

/** A body that we cannot make sense of must not be taken as "remove everything". */
function readRemoval({ value, ...rest }: Record<string, unknown>): string | undefined {
  if (isString(value)) return value;
  if ((value ?? null) === null && Object.keys(rest).length === 0) return undefined;
  throw new HttpError(400, 'the body must be {"value": text}, or empty to remove the whole name');
}
