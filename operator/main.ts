import { type Logger, pino } from 'pino';
import { systemClock } from '../protocol/clock.ts';
import { VERSION } from '../protocol/version.ts';
import { adminServer } from './admin.ts';
import type { CommonStatus } from './api/conditions.ts';
import { OPERATOR_NAME } from './api/group.ts';
import { DMP_CLUSTER, DMP_NODE } from './api/kinds.ts';
import { reconcileCluster } from './controllers/cluster.ts';
import type { Context } from './controllers/context.ts';
import { reconcileNode } from './controllers/node.ts';
import { type Controller, reconcilerOf } from './controllers/pass.ts';
import { connectTriggers } from './controllers/triggers.ts';
import { Connection } from './kube/connection.ts';
import { Kube } from './kube/kube.ts';
import { WorkQueue } from './kube/queue.ts';
import { OperatorMetrics } from './metrics.ts';
import { gossipWarning } from './plan/gossip-warning.ts';

export interface OperatorOptions {
  nodeImage: string;
  ownNamespace?: string;
  nodePodAnnotation?: [key: string, value: string][];
  host: string;
  port: number;
  logLevel: string;
}

export async function runOperator(options: OperatorOptions, signal: AbortSignal): Promise<void> {
  const { nodeImage, ownNamespace, host, port, logLevel } = options;
  const log = createLogger(logLevel);
  const metrics = new OperatorMetrics();
  const connection = new Connection(`${OPERATOR_NAME}/${VERSION}`);
  const kube = new Kube(connection, (labels) => metrics.apiRequests.inc(labels), systemClock, log);
  const podAnnotations = Object.fromEntries(options.nodePodAnnotation ?? []);
  const context: Context = { kube, clock: systemClock, nodeImage, ownNamespace, podAnnotations };

  const queueFor = <Spec, Status extends CommonStatus>(
    controller: Controller<Spec, Status>,
  ): WorkQueue => {
    const { kind } = controller.kind;
    return new WorkQueue({
      reconcile: reconcilerOf(controller, context),
      clock: systemClock,
      log: log.child({ kind }),
      onPass: (result, seconds) => {
        metrics.passes.inc({ kind, result });
        metrics.passDuration.observe({ kind }, seconds);
      },
    });
  };
  const clusters = queueFor({
    kind: DMP_CLUSTER,
    collection: kube.clusters,
    reconcile: reconcileCluster,
    gossipWarning: (spec) => gossipWarning(spec.template),
  });
  const nodes = queueFor({
    kind: DMP_NODE,
    collection: kube.nodes,
    reconcile: reconcileNode,
    gossipWarning,
  });
  connectTriggers(kube, clusters, nodes);

  const admin = adminServer(metrics.registry, () => kube.synced);
  await admin.listen({ host, port });
  log.info({ version: VERSION, server: connection.server, nodeImage }, 'operator started');
  try {
    await kube.run(() => Promise.all([clusters.run(signal), nodes.run(signal)]), signal);
  } finally {
    connection.close();
    await admin.close();
  }
  log.info('operator stopped');
}

function createLogger(level: string): Logger {
  const formatters = { level: (label: string) => ({ level: label }) };
  const options = { level, base: null, formatters, timestamp: pino.stdTimeFunctions.isoTime };
  return pino(options, process.stderr);
}
