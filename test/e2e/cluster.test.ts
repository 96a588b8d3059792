// One cluster, taken through its life. Each test starts where the last one ended.
import { beforeAll, describe, expect, it } from 'vitest';
import {
  eventually,
  nodeAdmin,
  operator,
  operatorCounters,
  podRuns,
  restartOperator,
  seedsOf,
  seenBy,
  servedManifest,
  sum,
  testNamespace,
} from './fleet.ts';
import { startPostgres } from './postgres.ts';

const namespace = testNamespace();
const MESH = 'dmpcluster/mesh';
const THREE = ['mesh-0', 'mesh-1', 'mesh-2'];
const FIVE = [...THREE, 'mesh-3', 'mesh-4'];

// Left alone, the kubelet takes a minute or more to refresh a mounted file.
const PROMPTLY = 30_000;

const endpoint = (node: string) => `http://${node}.${namespace.name}.svc`;
const siblings = (node: string, all: string[]) =>
  all.filter((other) => other !== node).map(endpoint);
const listed = async () => (await namespace.get(MESH)).status.manifest.nodes;

describe('examples/cluster.yaml', () => {
  // The operator is also refused while an earlier file's namespace is being deleted.
  let earlierRefusals: number;
  beforeAll(async () => {
    earlierRefusals = (await operatorCounters()).refusals;
  });

  it('becomes three ready pods that serve a manifest under the published key', async () => {
    await namespace.kubectl('apply', '-f', 'examples/cluster.yaml');
    await namespace.ready(MESH);

    const { status } = await namespace.get(MESH);
    expect(status).toMatchObject({ observedGeneration: 1, nodes: 3, readyNodes: 3 });
    for (const node of THREE) {
      expect(await servedManifest(namespace, node)).toEqual({
        seq: status.manifest.seq,
        ids: THREE,
      });
    }
    expect(await namespace.kubectl('get', MESH)).toMatch(
      /mesh +mesh.example.com +3 +3 +True +Every node/,
    );
    await eventually(() => namespace.eventReasons('mesh')).toEqual(
      expect.arrayContaining(['ManifestSigned', 'Serving']),
    );
  });

  it('has pods that ask for no root, no writable image and no API token', async () => {
    const { items } = await namespace.get('pods');
    expect(items).toHaveLength(3);
    for (const { spec } of items) {
      expect(spec).toMatchObject({
        automountServiceAccountToken: false,
        securityContext: { runAsUser: 65532, seccompProfile: { type: 'RuntimeDefault' } },
        containers: [{ securityContext: { readOnlyRootFilesystem: true } }],
      });
    }
  });

  it.each(THREE)('has %s gossip, as its metrics show', async (node) => {
    await eventually(() => seenBy(namespace, node)).toEqual(
      expect.arrayContaining(siblings(node, THREE)),
    );
    const metric = async (series: RegExp) =>
      sum(await nodeAdmin(namespace, node, '/metrics'), series);
    await eventually(() => metric(/^dmp_heartbeats_sent_total\{result="ok"/)).toBeGreaterThan(0);
    await eventually(() =>
      metric(/^dmp_heartbeats_received_total\{result="accepted"/),
    ).toBeGreaterThan(0);
    await eventually(() => metric(/^dmp_peers\{state="active"/)).toBe(2);
  });

  it('scales to five with no pod restarted', async () => {
    const before = await podRuns(namespace);
    await namespace.kubectl('scale', MESH, '--replicas=5');
    await namespace.ready(MESH);

    for (const node of FIVE) {
      expect((await servedManifest(namespace, node)).ids).toEqual(FIVE);
      await eventually(() => seedsOf(namespace, node), PROMPTLY).toEqual(siblings(node, FIVE));
    }
    expect(await podRuns(namespace)).toEqual(expect.arrayContaining(before));
  });

  it('gossips with examples/node.yaml, which it does not list', async () => {
    await namespace.kubectl('apply', '-f', 'examples/node.yaml');
    await namespace.ready('dmpnode/solo');
    await eventually(() => seenBy(namespace, 'mesh-0')).toContain(endpoint('solo'));
    await eventually(() => seenBy(namespace, 'solo')).toContain(endpoint('mesh-0'));
    expect(await listed()).toEqual(FIVE);
  });

  it('takes new seeds promptly, with no pod restarted', async () => {
    const before = await podRuns(namespace);
    await namespace.patch(MESH, { spec: { template: { heartbeat: { seeds: ['http://solo'] } } } });
    for (const node of FIVE) {
      await eventually(() => seedsOf(namespace, node), PROMPTLY).toContain('http://solo');
    }
    expect(await podRuns(namespace)).toEqual(before);
  });

  it('scales back to three, delisting first, and keeps the volumes', async () => {
    await namespace.kubectl('scale', MESH, '--replicas=3');
    await namespace.kubectl('wait', '--for=delete', 'dmpnode/mesh-4', '--timeout=3m');
    expect((await servedManifest(namespace, 'mesh-0')).ids).toEqual(THREE);
    await namespace.ready(MESH);
    await eventually(() => namespace.names('deployments')).toEqual([...THREE, 'solo']);
    expect(await namespace.names('persistentvolumeclaims')).toContain('mesh-4-data');
  });

  it('lists examples/member.yaml while it exists', async () => {
    await namespace.kubectl('apply', '-f', 'examples/member.yaml');
    await eventually(listed).toEqual(['extra', ...THREE]);
    await namespace.ready(MESH);
    expect((await servedManifest(namespace, 'extra')).ids).toEqual(['extra', ...THREE]);
    for (const node of THREE) {
      await eventually(() => seedsOf(namespace, node), PROMPTLY).toContain(endpoint('extra'));
    }

    await namespace.kubectl('delete', '-f', 'examples/member.yaml');
    for (const node of THREE) {
      await eventually(async () => (await servedManifest(namespace, node)).ids).toEqual(THREE);
      await eventually(() => seedsOf(namespace, node)).not.toContain(endpoint('extra'));
      await eventually(
        async () => JSON.parse(await nodeAdmin(namespace, node, '/status')).members,
      ).toHaveLength(2);
    }
  });

  it('gossips with examples/postgres.yaml, once that has its Secret', async () => {
    const node = 'dmpnode/on-postgres';
    await namespace.kubectl('apply', '-f', 'examples/postgres.yaml');
    await eventually(() => namespace.condition(node, 'Stalled')).toMatchObject({
      reason: 'SecretMissing',
      message: 'Secret database does not exist; create it',
    });

    const { url, query } = await startPostgres(namespace);
    await namespace.kubectl('create', 'secret', 'generic', 'database', `--from-literal=uri=${url}`);
    await namespace.ready(node);
    await eventually(() => seenBy(namespace, 'on-postgres')).toContain(endpoint('mesh-0'));
    expect(await query('select distinct schemaname from pg_tables')).toMatch(
      /^dmp_.*_on_postgres_/m,
    );
  });

  it('gets a deleted Deployment back, with the same key and the same manifest', async () => {
    const identity = async () =>
      JSON.parse(await nodeAdmin(namespace, 'mesh-1', '/status')).heartbeat;
    const before = {
      identity: await identity(),
      manifest: await servedManifest(namespace, 'mesh-1'),
    };
    await namespace.kubectl('delete', 'deployment/mesh-1', '--cascade=foreground');
    await eventually(() => namespace.names('deployments')).toContain('mesh-1');
    await namespace.kubectl('rollout', 'status', 'deployment/mesh-1', '--timeout=3m');
    await eventually(() => servedManifest(namespace, 'mesh-1')).toEqual(before.manifest);
    expect(await identity()).toEqual(before.identity);
  });

  it('repairs drift, and leaves alone what it does not manage', async () => {
    const { spec } = await namespace.get('service/mesh-2');
    await namespace.patch('service/mesh-2', {
      metadata: { labels: { 'app.kubernetes.io/managed-by': null, team: 'mail' } },
      spec: { selector: { 'dmp.mesh/node': 'nobody' } },
    });
    await eventually(() => namespace.get('service/mesh-2')).toMatchObject({
      metadata: { labels: { 'app.kubernetes.io/managed-by': 'dmp-operator', team: 'mail' } },
      spec,
    });
  });

  it('was run within its RBAC, and let no secret into a log, status or event', async () => {
    expect((await operatorCounters()).refusals).toBe(earlierRefusals);
    const visible = [
      await operator.kubectl('logs', 'deployment/dmp-operator'),
      await namespace.kubectl('logs', '--selector=dmp.mesh/node', '--tail=-1'),
      await namespace.kubectl('get', 'dmp,events,configmaps,deployments', '--output=json'),
    ].join('\n');
    const { items } = await namespace.get('secrets');
    const values = items.flatMap(({ data }: { data: object }) =>
      Object.values(data).map((text) => atob(text).trim()),
    );
    expect(values.length).toBeGreaterThan(10);
    expect(values.filter((value: string) => visible.includes(value))).toEqual([]);
  });

  it('causes no API writes when idle, even for an operator that has just started', async () => {
    await eventually(async () => (await namespace.get(MESH)).status.readyNodes).toBe(3);
    await namespace.ready(MESH);
    await restartOperator();

    // Five nodes, each looked at on start and again when its timer fires.
    await eventually(async () => (await operatorCounters()).nodePasses).toBeGreaterThanOrEqual(10);
    const { writes, clusterPasses } = await operatorCounters();
    expect(clusterPasses).toBeGreaterThan(0);
    expect(writes).toBe(0);
  });
});
