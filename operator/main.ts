// The controller process, laid out like a controller-runtime manager: informers fill the caches,
// and the elected leader runs a work queue for each kind.

import { randomBytes } from 'node:crypto';
import { setMaxListeners } from 'node:events';
import { hostname } from 'node:os';
import { VERSION } from '../protocol/version.ts';
import { systemClock } from '../runtime/clock.ts';
import { createLogger, type LogConfig, type Logger } from '../runtime/log.ts';
import { adminServer, listenAdmin } from './admin.ts';
import { OPERATOR_NAME } from './api/group.ts';
import type { ControllerConfig } from './controllers/context.ts';
import { type RequestCounter, ResourceClient } from './kube/client.ts';
import { Connection } from './kube/connection.ts';
import { Election } from './kube/election.ts';
import { Kube } from './kube/kube.ts';
import { LEASES, type ObjectKey } from './kube/types.ts';
import { OperatorMetrics } from './metrics.ts';
import { exposeResources } from './resource-metrics.ts';
import { Scope } from './scope.ts';

const USER_AGENT = `${OPERATOR_NAME}/${VERSION}`;

export interface OperatorOptions {
  config: ControllerConfig;
  /** Empty means all. */
  namespaces: string[];
  /**
   * Without a Lease there is no leader election, and this process assumes that it is the only one.
   */
  lease: ObjectKey | undefined;
  host: string;
  port: number;
  logLevel: LogConfig['level'];
}

/** Throws if the lease is lost: a new process starts from a clean slate, as a standby. */
export async function runOperator(options: OperatorOptions, signal: AbortSignal): Promise<void> {
  const { config, namespaces, lease, host, port } = options;
  const log = createLogger({ level: options.logLevel, format: 'json' });
  const metrics = new OperatorMetrics();
  const connection = new Connection(USER_AGENT);
  const clock = systemClock;
  const watched = namespaces.length > 0 ? [...new Set(namespaces)] : [undefined];
  const scopes = watched.map((namespace) => {
    const kube = new Kube({ connection, namespace, count: metrics.countRequest, clock, log });
    return new Scope({ kube, clock, config }, log, metrics.recordReconcile);
  });
  const kubes = scopes.map(({ kube }) => kube);
  metrics.exposeScopes(scopes);
  exposeResources(metrics, kubes);

  const admin = adminServer(metrics.registry, () => kubes.every(({ synced }) => synced));
  await listenAdmin(admin, host, port);
  const { server } = connection;
  log.info(
    { version: VERSION, server, nodeImage: config.nodeImage, namespaces },
    'operator started',
  );

  const reconcile = async (term: AbortSignal): Promise<void> => {
    setMaxListeners(0, term);
    metrics.leader.set(1);
    await Promise.all(scopes.map((scope) => scope.reconcile(term)));
  };
  const ended = new AbortController();
  setMaxListeners(0, ended.signal);
  const watching = Promise.all(kubes.map((kube) => kube.watch(ended.signal)));
  try {
    // A process that can see nothing must not keep the lease from one that can.
    await Promise.race(kubes.map((kube) => kube.untilSynced(signal)));
    await (lease
      ? whileLeading(lease, reconcile, metrics.countRequest, log, signal)
      : reconcile(signal));
  } finally {
    ended.abort();
    await watching;
    connection.close();
    await admin.close();
  }
  log.info('operator stopped');
}

async function whileLeading(
  key: ObjectKey,
  work: (term: AbortSignal) => Promise<void>,
  countRequest: RequestCounter,
  log: Logger,
  signal: AbortSignal,
): Promise<void> {
  // A connection of its own, so that a renewal never works through a pool of dead sockets.
  const connection = new Connection(USER_AGENT);
  const election = new Election({
    leases: new ResourceClient(LEASES, connection, countRequest),
    key,
    identity: `${hostname()}_${randomBytes(4).toString('hex')}`,
    clock: systemClock,
    log,
  });
  try {
    await election.lead(work, signal);
  } finally {
    connection.close();
  }
}
