// `seq` never goes back, and never names two contents, whatever happens to the operator.
import { afterEach, beforeEach, expect, it, onTestFinished } from 'vitest';
import { parseManifest } from '../../protocol/manifest.ts';
import { describeUnless } from '../support/needs.ts';
import { cluster } from '../unit/operator/spec-cases.ts';
import { missingServices, operatorToken, putAt, txtAt } from './clients.ts';
import { eventually, operator, podOf, sharedFixture } from './fleet.ts';
import { killLeader, withTwoOperators } from './operators.ts';

const MESH = 'dmpcluster/mesh';
const MAIL = 'kept.mesh.example.com';

describeUnless(await missingServices(), 'signing', () => {
  const release = withTwoOperators();
  const { namespace } = sharedFixture(async () => {
    await namespace.apply(cluster({ nodes: 1 }));
    await namespace.ready(MESH);
    const url = `http://mesh-0.${namespace.name}.svc`;
    expect(await putAt(url, await operatorToken(namespace), MAIL, 'mail')).toBe(201);
  });
  const status = async () => (await namespace.get(MESH)).status;
  const recorded = async () => (await namespace.get('configmap/mesh-record')).data.wire;
  const askNode = async (name: string) =>
    txtAt((await namespace.get('service/mesh-0')).spec.clusterIP, name);
  const served = async () => (await askNode('cluster.mesh.example.com'))[0];
  const parsed = (wire: string) => parseManifest(wire, {}).value;

  const histories = {
    record: ['configmap/mesh-record', '{.data.wire}'],
    status: ['dmpclusters', '{.status.manifest.wire}'],
    file: ['configmaps', '{.data.manifest}'],
  };
  let watches: ReturnType<typeof namespace.watch>[] = [];
  beforeEach(async () => {
    watches = Object.values(histories).map(([resource, path]) => namespace.watch(resource, path));
    for (const { values } of watches) await eventually(async () => values()).not.toEqual([]);
  });
  afterEach(() => {
    for (const { stop } of watches) stop();
    for (const { values } of watches) {
      const seqs = values().map((wire) => Number(parsed(wire).seq));
      expect(seqs).toEqual(seqs.toSorted((a, b) => a - b));
    }
    const wires = new Set(watches.flatMap(({ values }) => values()));
    expect(new Set([...wires].map((wire) => parsed(wire).seq)).size).toBe(wires.size);
  });

  /** Has the API server refuse one kind of write, which holds the operator at that step. */
  async function refuse(resource: string, name: string) {
    const metadata = { name: `${namespace.name}-${name}` };
    const rule = { apiGroups: ['*'], apiVersions: ['*'], operations: ['UPDATE'] };
    const apiVersion = 'admissionregistration.k8s.io/v1';
    const resourceRules = [{ ...rule, resources: [resource], resourceNames: [name] }];
    const namespaceSelector = { matchLabels: { 'kubernetes.io/metadata.name': namespace.name } };
    await namespace.apply({
      apiVersion,
      kind: 'ValidatingAdmissionPolicy',
      metadata,
      spec: {
        matchConstraints: { resourceRules, namespaceSelector },
        validations: [{ expression: 'false' }],
      },
    });
    const binding = { policyName: metadata.name, validationActions: ['Deny'] };
    await namespace.apply({
      apiVersion,
      kind: 'ValidatingAdmissionPolicyBinding',
      metadata,
      spec: binding,
    });

    const [kind, subresource] = resource.split('/');
    const flags = ['--dry-run=server', ...(subresource ? [`--subresource=${subresource}`] : [])];
    const probe = () =>
      namespace
        .patch(`${kind}/${name}`, { metadata: { labels: { a: 'b' } } }, ...flags)
        .then(() => 'allowed', String);
    await eventually(probe).toContain('denied');
    const kinds = 'validatingadmissionpolicy,validatingadmissionpolicybinding';
    const lift = () => namespace.kubectl('delete', kinds, metadata.name, '--ignore-not-found');
    onTestFinished(async () => void (await lift()));
    return lift;
  }

  const list = (id: string) =>
    namespace.patch(MESH, { spec: { externalNodes: [{ id, http: `http://${id}.invalid` }] } });
  const idsOf = async (wire: Promise<string>) => parsed(await wire).nodes.map(({ id }) => id);

  it.each([
    ['the record', 'configmaps', 'mesh-record'],
    ['the status', 'dmpclusters/status', 'mesh'],
    ["the node's file", 'configmaps', 'mesh-0-config'],
  ])('goes on when the leader dies before it has written %s', async (_, resource, name) => {
    const lift = await refuse(resource, name);
    await list(`a-${name}`);
    if (name === 'mesh-record') {
      await eventually(() => namespace.condition(MESH, 'Degraded')).toMatchObject({
        reason: 'ApiRefused',
      });
      expect(await served()).toBe(await recorded());
    } else {
      await eventually(() => idsOf(recorded())).toContain(`a-${name}`);
    }

    // The next leader finds other content to sign.
    await killLeader();
    await list(`b-${name}`);
    await lift();
    await eventually(() => idsOf(served())).toEqual([`b-${name}`, 'mesh-0']);
    await namespace.ready(MESH);
    for (const { values } of watches) expect(new Set(values()).size).toBeGreaterThan(1);
  });

  it('goes on from the record when the status is wiped', async () => {
    const { seq } = (await status()).manifest;
    await namespace.patch(MESH, { status: null }, '--subresource=status');
    await list('after-the-wipe');
    await namespace.ready(MESH);
    expect((await status()).manifest.seq).toBeGreaterThan(seq);
  });

  it('keeps the key and the mail when the cluster is deleted and created again', async () => {
    const { publicKey } = await status();
    await namespace.kubectl('delete', MESH, '--cascade=foreground');
    await namespace.apply(cluster({ nodes: 1 }));
    await namespace.ready(MESH);
    // The Service is new, and kube-proxy may learn of its pod after the cluster is ready.
    await eventually(async () => parsed(await served()).publicKey).toBe(publicKey);
    expect(await askNode(MAIL)).toEqual(['mail']);
  });

  it('leaves nodes that serve and restart with no operator at all', async () => {
    await release.upgrade({ replicas: 0 });
    expect(await operator.names('pods')).toEqual([]);

    await namespace.kubectl('delete', 'pods', '--selector', podOf('mesh-0'));
    const { clusterIP } = (await namespace.get('service/mesh-dns')).spec;
    await eventually(() => txtAt(clusterIP, MAIL)).toEqual(['mail']);
    expect(await served()).toBe(await recorded());
  });
});
