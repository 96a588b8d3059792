// The node's two HTTP servers, with the routes that belong to no folder: health, status, metrics.
import type { FastifyInstance, FastifyReply } from 'fastify';
import type { NodeStatusDocument } from '../protocol/node-status.ts';
import { before, HttpError } from '../runtime/http/request.ts';
import { createServer, shedConnections } from '../runtime/http/server.ts';
import type { Metrics } from '../runtime/metrics.ts';
import { RateLimiter } from '../runtime/net/rate-limiter.ts';
import type { Runtime } from '../runtime/tasks.ts';
import type { Authorizer } from './auth/authorizer.ts';
import { StoreUnavailableError } from './db/database.ts';
import { isDiskFull } from './db/full-disk.ts';
import type { Maintenance } from './db/maintenance.ts';
import type { RecordStore } from './records/store.ts';
import { type ClockCheck, ClockDisputedError } from './replication/clock-check.ts';
import { QUARANTINE_PROBLEM, type Replicator } from './replication/replicator.ts';

/** While the store is unavailable anyone can make requests fail, and must not fill the log. */
const WARNING_RATE = { perSecond: 1, burst: 20 };
const COUNTED_METHODS = new Set(['GET', 'HEAD', 'POST', 'DELETE']);

export interface ApiServerDeps extends Runtime {
  metrics: Metrics;
  maintenance: Maintenance;
  records: RecordStore;
  authorizer: Authorizer;
  replicator: Replicator;
  clockCheck: ClockCheck;
  /** The listeners are bound, and the node is not shutting down. */
  isReady: () => boolean;
}

/** The public port, with stock's health routes. Each folder adds its own routes to it. */
export function createApiServer(deps: ApiServerDeps, trustedProxies: string[]): FastifyInstance {
  const { clock, log, metrics, records, authorizer, isReady } = deps;
  const warnings = new RateLimiter(WARNING_RATE, clock);
  function translateError(error: unknown): HttpError | undefined {
    if (error instanceof ClockDisputedError) return new HttpError(503, error.message, 1);
    if (!(error instanceof StoreUnavailableError)) return undefined;
    if (warnings.take('store') === 0) log.warn({ error: error.message }, 'request failed');
    if (isDiskFull(error)) return new HttpError(507, 'the disk is full');
    return new HttpError(503, 'the store is unavailable', 1);
  }

  const { maxValueBytes } = records.limits;
  const app = createServer({ log, trustedProxies, maxValueBytes, translateError });
  countRequests(app, metrics);
  shedConnections(app, () => !isReady());

  app.get('/health', (_request, reply) => {
    const fault = faultOf(deps);
    return fault
      ? reply.code(503).send({ status: 'degraded', ...fault })
      : reply.send({ status: 'ok' });
  });
  app.get('/stats', () => ({ records: records.countLive() }));
  const readersOnly = before((request) => {
    authorizer.limit(request);
    authorizer.requireReader(request);
  });
  app.get('/metrics', readersOnly, (_request, reply) => sendMetrics(metrics, reply));
  return app;
}

/** What keeps the node from serving its users, if anything does. */
function faultOf({ maintenance, replicator, clockCheck }: ApiServerDeps): object | undefined {
  if (maintenance.isFailing) return { store: 'unavailable' };
  if (replicator.isQuarantined) return { store: 'quarantined', reason: QUARANTINE_PROBLEM };
  const { problem } = clockCheck;
  return problem === undefined ? undefined : { clock: 'disputed', reason: problem };
}

export interface AdminServerDeps extends Pick<ApiServerDeps, 'log' | 'metrics' | 'isReady'> {
  status: () => NodeStatusDocument;
}

/** The admin port, which asks for no token. */
export function createAdminServer({
  log,
  metrics,
  isReady,
  status,
}: AdminServerDeps): FastifyInstance {
  const app = createServer({ log });
  app.get('/healthz', () => ({ status: 'ok' }));
  // A node whose database is unavailable still answers DNS from memory, so it stays ready.
  app.get('/readyz', (_request, reply) =>
    isReady() ? reply.send({ status: 'ok' }) : reply.code(503).send({ status: 'not serving' }),
  );
  app.get('/status', () => status());
  app.get('/metrics', (_request, reply) => sendMetrics(metrics, reply));
  return app;
}

function countRequests(app: FastifyInstance, metrics: Metrics): void {
  const requests = metrics.counter('dmp_http_requests_total', 'HTTP requests.', {
    method: ['GET'],
    status: ['200'],
  });
  app.addHook('onResponse', ({ method }, { statusCode: status }, done) => {
    requests.inc({ method: COUNTED_METHODS.has(method) ? method : 'other', status });
    done();
  });
}

async function sendMetrics({ registry }: Metrics, reply: FastifyReply): Promise<FastifyReply> {
  return reply.type(registry.contentType).send(await registry.metrics());
}
