// The life of a node's process: open the database, assemble, listen, drain and close.
import type { FastifyInstance } from 'fastify';
import { setMaxListeners } from 'node:events';
import { collectDefaultMetrics } from 'prom-client';
import { formatSocketAddress, type SocketAddress } from '../protocol/address.ts';
import { SIGNATURE_BACKEND } from '../protocol/keys.ts';
import { messageOf } from '../protocol/parsed.ts';
import { VERSION } from '../protocol/version.ts';
import { cleanUpAfterError } from '../runtime/cleanup.ts';
import { systemClock } from '../runtime/clock.ts';
import { closeServer } from '../runtime/http/server.ts';
import { createLogger } from '../runtime/log.ts';
import type { Metrics } from '../runtime/metrics.ts';
import { listen, type Listener } from '../runtime/net/listen.ts';
import type { Runtime } from '../runtime/tasks.ts';
import { assemble, type AssembledNode } from './assemble.ts';
import { type NodeConfig, readConfig } from './config.ts';
import { Database } from './db/database.ts';
import { ReplicaGroup } from './db/replicas/group.ts';
import { type Replicas, soleReplica } from './db/replicas/replicas.ts';
import { openSession } from './db/replicas/session.ts';
import { serveDns } from './dns/server.ts';
import type { DatabaseConfig } from './settings/storage.ts';
import { startupWarnings } from './warnings.ts';

const CLOSE_GRACE_MS = 10_000;
const SLOW_START_MS = 10_000;

export interface RunningNode {
  metrics: Metrics;
  zones: string[];
  warnings: string[];
  addresses: { http: SocketAddress; admin: SocketAddress; dns: SocketAddress[] };
  /** Turns unready, serves on for `drainSeconds`, finishes the requests in flight, and closes. */
  stop(): Promise<void>;
}

/** Rejects, with nothing left open, if any part of the node cannot start. */
export async function startNode(config: NodeConfig, runtime: Runtime): Promise<RunningNode> {
  const closing = new AbortController();
  setMaxListeners(0, closing.signal);
  const listeners: Listener[] = [];
  let ready = false;
  let node: AssembledNode | undefined;
  let running: Promise<void>[] = [];

  const database = await Database.open(config.database, runtime.log);
  const replicas = replicasOf(config.database, database, runtime);

  async function close(): Promise<void> {
    closing.abort();
    // Otherwise each task would wait out a time-out for each of its queries.
    if (database.problem !== undefined) database.setUnavailable(database.problem);
    await Promise.all([...listeners.map((listener) => listener.close()), ...running]);
    node?.transport.close();
    await replicas.leave();
    await database.close();
  }

  async function bind(opening: Promise<Listener>): Promise<SocketAddress> {
    const listener = await opening;
    listeners.push(listener);
    return listener.address;
  }

  try {
    const isReady = (): boolean => ready;
    node = await assemble(config, {
      ...runtime,
      database,
      replicas,
      isReady,
      closing: closing.signal,
    });
    const { api, admin, responder, maintenance } = node;
    await replicas.join(maintenance.refreshByTopic);
    // Until now, the other replicas did not know to tell us of their changes.
    await maintenance.refresh();
    const warnings = await startupWarnings(config, database, node);
    database.startServing();
    const dnsDeps = { responder, log: runtime.log };

    const dns: SocketAddress[] = [];
    for (const address of config.dns.hosts) {
      dns.push(await bind(serveDns(dnsDeps, { address, port: dns[0]?.port ?? config.dns.port })));
    }
    const addresses = {
      dns,
      http: await bind(serveHttp(api, config.http, 'DMP_HTTP_PORT')),
      admin: await bind(serveHttp(admin, config.admin, 'DMP_ADMIN_PORT')),
    };
    running = node.tasks.map((task) => task(closing.signal));
    ready = true;

    const stop = async (): Promise<void> => {
      ready = false;
      // Load balancers go on sending for a moment after they are told not to.
      if (config.drainSeconds > 0) {
        await runtime.clock.sleep(config.drainSeconds * 1000, closing.signal);
      }
      await close();
    };
    return { metrics: node.metrics, zones: node.authority.apexes, warnings, addresses, stop };
  } catch (error) {
    await cleanUpAfterError(close);
    throw error;
  }
}

function replicasOf(config: DatabaseConfig, database: Database, runtime: Runtime): Replicas {
  if ('path' in config) return soleReplica();
  return new ReplicaGroup({
    ...runtime,
    database,
    openSession: (events) => openSession(config, events),
  });
}

async function serveHttp(
  app: FastifyInstance,
  { host, port }: { host: string; port: number },
  setting: string,
): Promise<Listener> {
  await app.ready();
  const address = await listen(app.server, { address: host, port }, setting);
  return { address, close: () => closeServer(app, CLOSE_GRACE_MS) };
}

/**
 * `dmp node`: runs a node from the environment until the signal is aborted. Gives the exit code.
 */
export async function runNode(shutdown: AbortSignal): Promise<number> {
  const config = readConfig();
  const log = createLogger(config.log);
  for (const warning of config.warnings) log.warn({ warning }, 'check the configuration');

  const slowStart = setTimeout(() => {
    log.warn('still starting: the store is large, or its database is slow or locked');
  }, SLOW_START_MS);
  let node: RunningNode;
  try {
    node = await startNode(config, { clock: systemClock, log });
  } catch (error) {
    log.fatal({ error: messageOf(error) }, 'cannot start');
    return 1;
  } finally {
    clearTimeout(slowStart);
  }
  for (const warning of node.warnings) {
    log.warn({ warning }, 'check the configuration');
  }

  const { registry } = node.metrics;
  collectDefaultMetrics({ register: registry, eventLoopMonitoringPrecision: 100 });
  // These are gauges named like counters, which promtool rejects.
  for (const kind of ['handles', 'requests', 'resources']) {
    registry.removeSingleMetric(`nodejs_active_${kind}_total`);
  }

  const { http, admin, dns } = node.addresses;
  const listening = {
    http: formatSocketAddress(http),
    dns: dns.map(formatSocketAddress),
    admin: formatSocketAddress(admin),
  };
  const about = { version: VERSION, signatures: SIGNATURE_BACKEND, zones: node.zones };
  log.info({ ...about, ...listening }, 'node started');

  if (!shutdown.aborted) {
    await new Promise((resolve) => shutdown.addEventListener('abort', resolve));
  }
  log.info('node draining');
  await node.stop();
  log.info('node stopped');
  return 0;
}
