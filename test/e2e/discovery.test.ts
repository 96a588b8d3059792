import { readFileSync } from 'node:fs';
import { afterAll, beforeAll, expect, it } from 'vitest';
import { parseAllDocuments } from 'yaml';
import { startPrivateDht } from '../support/bittorrent.ts';
import { dmp } from '../support/cli.ts';
import { describeUnless } from '../support/needs.ts';
import { scratchFile } from '../support/scratch.ts';
import { keyOf, seedOf } from '../support/wires.ts';
import { cluster } from '../unit/operator/spec-cases.ts';
import { eventually, operatorCounters, podOf, podRuns, seenBy, testNamespace } from './fleet.ts';
import { IS_LOCAL } from './kubectl.ts';

const EAST = 'dmpcluster/east';
const STRANGER = 'dmpcluster/stranger';

const missing = IS_LOCAL ? undefined : "only local pods reach this machine's BitTorrent DHT";

describeUnless(missing, 'examples/discovery.yaml', () => {
  const namespace = testNamespace();
  const [topic, east, west] = parseAllDocuments(
    readFileSync('examples/discovery.yaml', 'utf8'),
  ).map((document) => document.toJS());
  let dht: Awaited<ReturnType<typeof startPrivateDht>>;
  let podsAtFirst: string[];

  const urlOf = (node: string) => `http://${node}.${namespace.name}.svc`;
  const grantOf = (node: string) =>
    namespace.exec(podOf(node), 'sh', '-c', 'cat "$DMP_DHT_GRANT_FILE"');
  const secretNamed = (name: string, secret: string) =>
    namespace.apply({ ...topic, metadata: { name }, stringData: { secret } });

  /** As a client does that has only the key, and the URL of one node. */
  async function lookUpEast() {
    const { publicKey } = (await namespace.get(EAST)).status;
    const args = ['dht', 'cluster', publicKey, '--bootstrap', urlOf('east-1'), '--json'];
    const { code, stdout, stderr } = await dmp(args);
    return code === 0 ? JSON.parse(stdout) : stderr;
  }

  beforeAll(async () => {
    dht = await startPrivateDht({ host: '127.0.0.1', count: 4 });
    for (const { heartbeat, discovery } of [east.spec.template, west.spec.template]) {
      heartbeat.intervalSeconds = 2;
      Object.assign(discovery.rendezvous, { routers: dht.routers, publishSeconds: 1 });
    }
    // It has the wrong secret, and also keeps its key offline.
    const template = structuredClone(east.spec.template);
    template.discovery.rendezvous.secretRef.name = 'guess';
    const signingKey = { publicKey: keyOf('stranger').publicKey };
    await secretNamed('guess', 'a-long-guess-that-is-not-the-secret');

    const stranger = cluster({ nodes: 1, signingKey, template }, 'stranger');
    for (const resource of [topic, stranger, east, west]) await namespace.apply(resource);
    for (const name of [EAST, 'dmpcluster/west', 'dmpnode/stranger-0']) await namespace.ready(name);
    podsAtFirst = await podRuns(namespace);
  });
  afterAll(() => dht?.stop());

  it('has clusters with no seeds find each other', async () => {
    await eventually(() => seenBy(namespace, 'west-0')).toEqual(
      expect.arrayContaining([urlOf('east-0'), urlOf('east-1')]),
    );
    await eventually(() => seenBy(namespace, 'east-1')).toContain(urlOf('west-0'));
    expect(await namespace.condition(EAST, 'GossipLimited')).toMatchObject({
      reason: 'InternalEndpoint',
    });
  });

  it("has members advertise their cluster under the operator's grant, which is renewed", async () => {
    const grantsEnd = async () => {
      const grants = await Promise.all(['east-0', 'east-1'].map(grantOf));
      return grants.map((grant) => grant && JSON.parse(grant).expires_at * 1000);
    };
    const followsManifest = async () => {
      const { seq, expiresAt } = (await namespace.get(EAST)).status.manifest;
      await eventually(grantsEnd).toEqual([Date.parse(expiresAt), Date.parse(expiresAt)]);
      await eventually(lookUpEast).toMatchObject({
        manifest: { seq },
        members: [{ endpoints: [urlOf('east-0')] }, { endpoints: [urlOf('east-1')] }],
      });
      return seq;
    };
    const first = await followsManifest();

    await namespace.patch(EAST, { spec: { manifest: { ttl: '200h' } } });
    await eventually(async () => (await namespace.get(EAST)).status.manifest.seq).not.toBe(first);
    await followsManifest();
  });

  it('asks for a grant that it cannot sign, and hands it on', async () => {
    const awaited = (resource: string) => namespace.condition(resource, 'AwaitingGrant');
    await eventually(() => awaited(STRANGER)).toMatchObject({ reason: 'GrantMissing' });
    expect(await grantOf('stranger-0')).toBe('');

    const { message } = await awaited('dmpnode/stranger-0');
    const keyFile = scratchFile(seedOf('stranger').toString('hex'));
    const command = /run dmp (.*?), /.exec(message)?.[1].replace('CLUSTER_KEY_FILE', keyFile);
    const grant = JSON.parse((await dmp(command?.split(' ') ?? [])).stdout);
    await namespace.patch(STRANGER, {
      spec: { template: { discovery: { dht: { grants: [grant] } } } },
    });
    await eventually(() => awaited(STRANGER)).toBeUndefined();
    await eventually(async () => JSON.parse((await grantOf('stranger-0')) || '{}')).toEqual(grant);
  });

  it('causes no API writes when idle', async () => {
    await namespace.ready(EAST);
    const before = await operatorCounters();
    // A mark on its Service starts a pass over a node, and is none of the operator's business.
    await namespace.kubectl('annotate', 'services', '--all', 'example.com/look=again');
    await eventually(async () => (await operatorCounters()).nodePasses).toBeGreaterThanOrEqual(
      before.nodePasses + 4,
    );
    expect((await operatorCounters()).writes).toBe(before.writes);
  });

  it('has taught the cluster with the wrong secret nothing, until it gets the right one', async () => {
    const others = async (node: string) =>
      (await seenBy(namespace, node)).filter((url) => url !== urlOf(node));
    expect(await others('stranger-0')).toEqual([]);
    expect(await others('west-0')).not.toContain(urlOf('stranger-0'));

    await secretNamed('guess', topic.stringData.secret);
    // This spares the wait for the kubelet's next look at the Secret.
    await namespace.kubectl('annotate', 'pods', '--all', 'example.com/look=again');
    await eventually(() => others('stranger-0')).toContain(urlOf('west-0'));
  });

  it('tells of a missing Secret, and has restarted no node for any of this', async () => {
    await namespace.kubectl('delete', 'secret/topic');
    await namespace.kubectl('annotate', 'pods', '--all', '--overwrite', 'example.com/look=now');
    await eventually(() => namespace.condition('dmpnode/west-0', 'Stalled')).toMatchObject({
      reason: 'SecretMissing',
      message: expect.stringContaining('Secret topic'),
    });
    expect(await seenBy(namespace, 'west-0')).toContain(urlOf('east-0'));
    expect(await podRuns(namespace)).toEqual(podsAtFirst);
  });
});
