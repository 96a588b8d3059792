// The operator with 200 clusters of five, under the chart's RBAC. CLUSTERS=N gives another number.
import { readFileSync } from 'node:fs';
import { json, text } from 'node:stream/consumers';
import { setTimeout as sleep } from 'node:timers/promises';
import { expect, it, onTestFinished, vi } from 'vitest';
import { parse } from 'yaml';
import { DMP_CLUSTER, DMP_NODE } from '../../operator/api/kinds.ts';
import { ResourceClient } from '../../operator/kube/client.ts';
import { Connection } from '../../operator/kube/connection.ts';
import { CONCURRENCY } from '../../operator/kube/queue.ts';
import * as types from '../../operator/kube/types.ts';
import { sum } from '../e2e/fleet.ts';
import { ApiServer, missingKubernetes } from '../support/api-server.ts';
import { describeUnless, missingProgram } from '../support/needs.ts';
import { installChart, spawnOperator } from '../support/operator.ts';
import { EXAMPLE } from '../support/up.ts';
import { record } from './figures.ts';
import { MIB } from './memory.ts';
import { report } from './report.ts';
import { dmpCommand, onLoadCore, onServerCore, residentBytes } from './rig.ts';

const CLUSTERS = Number(process.env.CLUSTERS ?? 200);
const NODES = 5;
const FLEET = `${CLUSTERS} clusters of ${NODES}`;
/** Longer than the slowest of the operator's timers, so that every resource has a pass in it. */
const IDLE_MS = 65_000;
const EDITS = 10;
const IMAGE = 'localhost/dmp-operator:bench';
const PATIENT = { timeout: 20 * 60_000, interval: 250 };
const WRITES =
  /^apiserver_request_total\{(?!.*resource="leases").*verb="(POST|PUT|PATCH|APPLY|DELETE)"/;

const DMP_CLUSTERS = types.customType(DMP_CLUSTER);
const OBJECTS_PER_CLUSTER = new Map([
  [DMP_CLUSTERS, 1],
  [types.customType(DMP_NODE), NODES],
  [types.SECRETS, NODES + 2],
  [types.CONFIG_MAPS, NODES + 1],
  [types.SERVICES, NODES + 1],
  [types.VOLUME_CLAIMS, NODES],
  [types.DEPLOYMENTS, NODES],
]);

/** The operator's own client, as an administrator, in one namespace. */
async function namespaceOn(server: ApiServer, namespace: string) {
  await server.kubectl('create', 'namespace', namespace);
  await server.kubectl('create', 'serviceaccount', 'default', `--namespace=${namespace}`);
  vi.stubEnv('KUBECONFIG', server.kubeconfig);
  const connection = new Connection('bench');
  onTestFinished(() => connection.close());
  const signal = () => new AbortController().signal;
  const client = (type) => new ResourceClient(type, connection, () => undefined, namespace);
  const get = (path: string, query = {}) =>
    connection.send({ method: 'GET', path, query }, signal());

  return {
    apply({ apiVersion, kind, plural }: types.ResourceType<types.KubeObject>, object) {
      const body = { ...object, apiVersion, kind, metadata: { ...object.metadata, namespace } };
      return client({ apiVersion, kind, plural }).apply(body, signal());
    },
    get: (type, name: string) => client(type).get({ namespace, name }, signal()),
    list: async (type) => (await client(type).list('', signal())).items,
    async count({ apiVersion, plural }: types.ResourceType<types.KubeObject>) {
      const root = apiVersion === 'v1' ? '/api' : '/apis';
      const path = `${root}/${apiVersion}/namespaces/${namespace}/${plural}`;
      const { items, metadata } = await json(await get(path, { limit: '1' }));
      return items.length + (metadata.remainingItemCount ?? 0);
    },
    writes: async () => sum(await text(await get('/metrics')), WRITES),
  };
}

type Namespace = Awaited<ReturnType<typeof namespaceOn>>;

function peakMiB({ pid }: { pid: number }) {
  return residentBytes(pid, 'VmHWM') / MIB;
}

/** With the account that the chart gives it, and on the core that the API server leaves. */
async function startOperator(server: ApiServer) {
  const operator = await spawnOperator(server, [
    'taskset',
    ...onLoadCore(...dmpCommand('operator', `--node-image=${IMAGE}`)),
  ]);
  onTestFinished(async () => void (await operator.kill()));

  const { metrics } = operator;
  const backlog = async () => sum(await metrics(), /^dmp_operator_queue_(depth|active|failing)/);
  return {
    pid: operator.pid,
    passes: async () => sum(await metrics(), /^dmp_operator_reconciles_total/),
    untilIdle: () => expect.poll(backlog, { ...PATIENT, interval: 1000 }).toBeLessThanOrEqual(0),
    /** Gives the most memory that it took. */
    async stop() {
      const peak = peakMiB(operator);
      await operator.kill('SIGTERM');
      return peak;
    },
  };
}

/** As many at once as the operator's two queues run passes. */
async function concurrently<T>(items: T[], work: (item: T) => Promise<unknown>) {
  const remaining = items.values();
  const worker = async () => {
    for (const item of remaining) await work(item);
  };
  await Promise.all(Array.from({ length: 2 * CONCURRENCY }, worker));
}

async function secondsFor(work: () => Promise<unknown>) {
  const startedAt = performance.now();
  await work();
  return (performance.now() - startedAt) / 1000;
}

function clusterAt(index: number, template = {}) {
  const { spec } = parse(EXAMPLE);
  return {
    metadata: { name: `mesh${index}` },
    spec: {
      ...spec,
      // Of two clusters with one name in a namespace, the second stalls.
      clusterName: `mesh${index}.example.com`,
      nodes: NODES,
      template: { ...spec.template, ...template },
    },
  };
}

async function untilComplete(namespace: Namespace) {
  for (const [type, each] of [...OBJECTS_PER_CLUSTER].reverse()) {
    await expect.poll(() => namespace.count(type), PATIENT).toBe(each * CLUSTERS);
  }
}

async function createFleet(namespace: Namespace) {
  const clusters = Array.from({ length: CLUSTERS }, (_, index) => clusterAt(index));
  await concurrently(clusters, (cluster) => namespace.apply(DMP_CLUSTERS, cluster));
  await untilComplete(namespace);
}

/** What the operator made, without what the API server assigned. */
async function copiesFrom(namespace: Namespace) {
  const copies = [];
  for (const type of OBJECTS_PER_CLUSTER.keys()) {
    for (const { metadata, spec, data } of await namespace.list(type)) {
      const { name, labels, annotations, ownerReferences } = metadata;
      const object = {
        metadata: { name, labels, annotations, ownerReferences },
        spec: spec && { ...spec, clusterIP: undefined, clusterIPs: undefined },
        data,
      };
      copies.push({ type, object });
    }
  }
  return copies;
}

/** The operator holds pods in memory too. Nothing schedules or runs these. */
async function addPods(namespace: Namespace) {
  await concurrently(await namespace.list(types.DEPLOYMENTS), ({ metadata: { name }, spec }) =>
    namespace.apply(types.PODS, {
      ...spec.template,
      metadata: { ...spec.template.metadata, name },
    }),
  );
}

/** From sending a new seed until every member's ConfigMap has it. */
function secondsToReconcile(namespace: Namespace, index: number) {
  const seed = 'http://127.0.0.1:9';
  const cluster = clusterAt(index, {
    heartbeat: { ...clusterAt(index).spec.template.heartbeat, seeds: [seed] },
  });
  return secondsFor(async () => {
    await namespace.apply(DMP_CLUSTERS, cluster);
    for (let node = 0; node < NODES; node++) {
      const name = `${cluster.metadata.name}-${node}-config`;
      const files = async () => JSON.stringify((await namespace.get(types.CONFIG_MAPS, name)).data);
      await expect.poll(files, { interval: 20 }).toContain(seed);
    }
  });
}

function cpuSeconds(pid: number) {
  const [user, system] = readFileSync(`/proc/${pid}/stat`, 'utf8').split(' ').slice(13, 15);
  return (Number(user) + Number(system)) / 100;
}

/** Measures stretches of the run, for a table that shows where the time goes. */
function phaseTable(server: ApiServer, namespace: Namespace) {
  const rows = [];
  const totals = async () => [await namespace.writes(), cpuSeconds(server.pid)];

  async function phase(name: string, work: () => Promise<unknown>, operator?: { pid: number }) {
    const [writesBefore, serverBefore] = await totals();
    const operatorBefore = operator && cpuSeconds(operator.pid);
    const seconds = await secondsFor(work);
    const [writesAfter, serverAfter] = await totals();
    const writes = writesAfter - writesBefore;
    rows.push({
      phase: name,
      seconds: seconds.toFixed(1),
      writes,
      'API server CPU s': (serverAfter - serverBefore).toFixed(1),
      'operator CPU s': operator ? (cpuSeconds(operator.pid) - operatorBefore).toFixed(1) : '',
      'peak MiB': operator ? Math.round(peakMiB(operator)) : '',
    });
    return { seconds, writes };
  }
  return { phase, rows };
}

describeUnless(missingProgram('taskset') ?? missingKubernetes(), 'the operator', () => {
  it(
    `looks after ${FLEET}`,
    async () => {
      const server = new ApiServer(['taskset', ...onServerCore()]);
      onTestFinished(() => server.stop());
      await server.start();
      await installChart(server, IMAGE);
      const fleet = await namespaceOn(server, 'fleet');
      const { phase, rows } = phaseTable(server, fleet);

      const first = await startOperator(server);
      const made = await phase('every object', () => createFleet(fleet), first);
      const rest = await phase('the last statuses and events', first.untilIdle, first);
      await phase('pods added', () => addPods(fleet).then(first.untilIdle), first);
      const passes = await first.passes();
      const idle = await phase('idle', () => sleep(IDLE_MS), first);
      expect.soft((await first.passes()) - passes).toBeGreaterThanOrEqual(CLUSTERS * (NODES + 1));
      const copies = await copiesFrom(fleet);

      const edits: number[] = [];
      for (let index = 0; index < Math.min(EDITS, CLUSTERS); index++) {
        edits.push(await secondsToReconcile(fleet, index));
        await sleep(1000);
      }
      await first.untilIdle();
      const peaks = [await first.stop()];

      const second = await startOperator(server);
      await phase('after a restart', second.untilIdle, second);
      peaks.push(await second.stop());

      const elsewhere = await namespaceOn(server, 'direct');
      const direct = await phase('applied directly', () =>
        concurrently(copies, ({ type, object }) => elsewhere.apply(type, object)),
      );
      await untilComplete(elsewhere);
      report(`The operator with ${FLEET}`, rows);

      const baseline = { name: 'applied directly', value: direct.seconds };
      const work = `Operator, ${FLEET}`;
      const memory = { work: `${work}: peak memory`, unit: 'MiB', ours: Math.max(...peaks) };
      const { resources } = parse(readFileSync(`${CHART}/values.yaml`, 'utf8'));
      const requested = { name: "the chart's request", value: parseInt(resources.requests.memory) };
      record({ work: `${work}: every object`, unit: 's', ours: made.seconds, baseline, atMost: 2 });
      record({
        work: `${work}: statuses too`,
        unit: 's',
        ours: made.seconds + rest.seconds,
        baseline,
      });
      record({ ...memory, atMost: 256 });
      record({ ...memory, baseline: requested, atMost: 1 });
      record({ work: `${work}: an idle minute`, unit: 'writes', ours: idle.writes, atMost: 0 });
      record({ work: `${work}: the slowest edit`, unit: 's', ours: Math.max(...edits), atMost: 1 });
    },
    60 * 60_000,
  );
});
