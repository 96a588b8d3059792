import type { FastifyInstance, FastifyReply } from 'fastify';
import type { Metrics } from '../metrics.ts';
import type { Upkeep } from '../store/upkeep.ts';
import type { Gate } from './gate.ts';
import { before } from './http.ts';

export interface HealthRouteDeps {
  /** The listeners are bound, and the node is not shutting down. */
  isReady: () => boolean;
  metrics: Metrics;
  upkeep: Upkeep;
  status: () => object;
  gate: Gate;
}

/** Stock's routes, on the public port. */
export function healthRoutes(app: FastifyInstance, deps: HealthRouteDeps): void {
  const { upkeep, gate } = deps;
  app.get('/health', (_request, reply) =>
    upkeep.failing
      ? reply.code(503).send({ status: 'degraded', store: 'unavailable' })
      : reply.send({ status: 'ok' }),
  );
  app.get('/stats', () => ({ records: upkeep.countRecords() }));

  const readersOnly = before((request) => {
    gate.limit(request);
    gate.requireReader(request);
  });
  app.get('/metrics', readersOnly, (_request, reply) => sendMetrics(deps, reply));
}

/** The routes of the admin port, which asks for no token. */
export function adminRoutes(app: FastifyInstance, deps: HealthRouteDeps): void {
  app.get('/healthz', () => ({ status: 'ok' }));
  // A node whose database is away still answers DNS from memory, so that does not make it unready.
  app.get('/readyz', (_request, reply) =>
    deps.isReady() ? reply.send({ status: 'ok' }) : reply.code(503).send({ status: 'not serving' }),
  );
  app.get('/status', () => deps.status());
  app.get('/metrics', (_request, reply) => sendMetrics(deps, reply));
}

async function sendMetrics(
  { metrics }: HealthRouteDeps,
  reply: FastifyReply,
): Promise<FastifyReply> {
  return reply.type(metrics.registry.contentType).send(await metrics.registry.metrics());
}
