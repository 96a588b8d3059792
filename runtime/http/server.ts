// The HTTP server that every program uses: Fastify, with limits on all that a client controls.
import Fastify, {
  errorCodes,
  type FastifyBaseLogger,
  type FastifyError,
  type FastifyInstance,
  type FastifyReply,
} from 'fastify';
import { isUtf8 } from 'node:buffer';
import type { Logger } from '../log.ts';
import { rangeMatcher } from '../net/address-policy.ts';
import { Connections } from '../net/connections.ts';
import { canonicalForwardedFor } from './forwarded-for.ts';
import { Pipelines } from './pipelining.ts';
import { HttpError } from './request.ts';

export const MAX_BODY_BYTES = 16 * 1024;
export const MAX_HEADER_BYTES = 16 * 1024;
/** Short headers take many times their size in memory. */
export const MAX_HEADERS = 100;
/** Each may hold a request's headers and body, so this bounds their memory too. */
export const MAX_CONNECTIONS = 1024;
/** The time in which a client must send a whole request. */
export const REQUEST_DEADLINE_MS = 10_000;
/** For a client that sends nothing and takes nothing. Proxies close idle connections after 60 s. */
export const IDLE_DEADLINE_MS = 72_000;

export interface ServerOptions {
  log: Logger;
  trustedProxies?: string[];
  /** The body limit is raised, if need be, to hold a JSON string of this size. */
  maxValueBytes?: number;
  /** Gives the answer for an error that the caller expects. Any other error is a 500. */
  translateError?: (error: unknown) => HttpError | undefined;
}

/** A server with no routes yet, which reads bodies and reports errors as stock's does. */
export function createServer({
  log,
  trustedProxies = [],
  maxValueBytes = 0,
  translateError,
}: ServerOptions): FastifyInstance {
  // Below this level Fastify logs every request.
  const loggerInstance: FastifyBaseLogger = log.child({}, { level: 'warn' });
  const app = Fastify({
    loggerInstance,
    // By default each request gets a logger of its own, which none of ours uses.
    childLoggerFactory: (logger) => logger,
    trustProxy: trustedProxies.length > 0 && rangeMatcher(trustedProxies),
    // JSON may spell one byte of a value with six.
    bodyLimit: Math.max(MAX_BODY_BYTES, 6 * maxValueBytes + 1024),
    requestTimeout: REQUEST_DEADLINE_MS,
    keepAliveTimeout: IDLE_DEADLINE_MS,
    connectionTimeout: IDLE_DEADLINE_MS,
    http: { connectionsCheckingInterval: 1000, maxHeaderSize: MAX_HEADER_BYTES },
    // The routes say what is wrong with a name, which the router would not.
    routerOptions: { maxParamLength: MAX_HEADER_BYTES },
    // A URL that cannot be decoded never reaches the error handler.
    frameworkErrors: (_error, _request, reply: FastifyReply) => {
      void reply.code(400).send({ error: 'the URL is not valid' });
    },
  });
  limitClients(app);
  if (trustedProxies.length > 0) normalizeForwardedFor(app);

  // `curl -d` calls its JSON a form, and stock does not mind.
  app.removeAllContentTypeParsers();
  app.addContentTypeParser('*', { parseAs: 'buffer' }, (_request, body: Buffer, done) => {
    if (isUtf8(body)) done(null, body.toString());
    else done(new HttpError(400, 'the body is not UTF-8'));
  });

  app.setNotFoundHandler((_request, reply) => reply.code(404).send({ error: 'not found' }));
  app.setErrorHandler((thrown: FastifyError, request, reply) => {
    const error = translateError?.(thrown) ?? thrown;
    if (error.statusCode === undefined || error.statusCode === 500) {
      log.error({ err: error }, 'request failed');
      return reply.code(500).send({ error: 'internal error' });
    }
    if (error instanceof errorCodes.FST_ERR_CTP_BODY_TOO_LARGE) {
      const { bodyLimit } = request.routeOptions;
      return reply.code(413).send({ error: `the body may have at most ${bodyLimit} bytes` });
    }
    if (error instanceof HttpError && error.retryAfterSeconds) {
      reply.header('retry-after', error.retryAfterSeconds);
    }
    if (error.statusCode === 401) reply.header('www-authenticate', 'Bearer');
    return reply.code(error.statusCode).send({ error: error.message });
  });
  return app;
}

function limitClients(app: FastifyInstance): void {
  const { server } = app;
  server.headersTimeout = REQUEST_DEADLINE_MS;
  // Node drops the rest in silence, and X-Forwarded-For may be among them.
  server.maxHeadersCount = MAX_HEADERS + 1;
  app.addHook('onRequest', ({ raw }, _reply, done) => {
    if (raw.rawHeaders.length <= 2 * MAX_HEADERS) done();
    else done(new HttpError(431, `a request may have at most ${MAX_HEADERS} headers`));
  });

  const connections = new Connections(server, MAX_CONNECTIONS);
  const pipelines = new Pipelines();
  server.on('request', ({ socket }, response) => {
    connections.noteUse(socket);
    pipelines.noteRequest(socket, response);
  });
}

/** Fastify takes each hop as it is spelt, both to match it to a proxy and for `request.ip`. */
function normalizeForwardedFor(app: FastifyInstance): void {
  app.addHook('onRequest', ({ raw: { headers } }, _reply, done) => {
    const header = headers['x-forwarded-for'];
    if (typeof header === 'string') headers['x-forwarded-for'] = canonicalForwardedFor(header);
    done();
  });
}

/** Ends keep-alive while draining, so that no client sends a request just as the server closes. */
export function shedConnections(app: FastifyInstance, isDraining: () => boolean): void {
  app.addHook('onSend', (_request, reply, _payload, done) => {
    if (isDraining()) reply.header('connection', 'close');
    done();
  });
}

/** Lets requests in flight finish, and cuts off what is left after `graceMs`. */
export async function closeServer(app: FastifyInstance, graceMs: number): Promise<void> {
  const closed = new Promise((resolve) => app.server.close(resolve));
  // A connection that was busy when we began is idle, and can go, once its reply is out.
  const reaper = setInterval(() => app.server.closeIdleConnections(), 20);
  const deadline = setTimeout(() => app.server.closeAllConnections(), graceMs);
  await closed;
  clearInterval(reaper);
  clearTimeout(deadline);
}
