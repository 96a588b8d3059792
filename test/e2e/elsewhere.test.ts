// A second namespace stands for another Kubernetes cluster: nothing but URLs joins the two.
import { expect, it } from 'vitest';
import { describeUnless } from '../support/needs.ts';
import { missingServices, operatorToken, putAt, txtAt } from './clients.ts';
import { applyExample, eventually, nodeAdmin, testNamespace } from './fleet.ts';

describeUnless(
  await missingServices(),
  'examples/external-nodes.yaml and external-cluster.yaml',
  () => {
    const [here, there] = [testNamespace(), testNamespace()];
    const [near, far] = [`http://wide-0.${here.name}.svc`, `http://far.${there.name}.svc`];

    it('make one cluster, whose far member follows the manifest and shares records and tokens', async () => {
      await applyExample(here, 'external-nodes', ({ spec }) => (spec.externalNodes[0].http = far));
      await here.ready('dmpcluster/wide');
      const { publicKey, manifest } = (await here.get('dmpcluster/wide')).status;
      expect(manifest.nodes).toEqual(['far', 'wide-0']);

      await applyExample(there, 'external-cluster', ({ spec }) => {
        spec.endpoints.http = far;
        Object.assign(spec.externalCluster, { publicKey, peers: [near] });
      });
      await eventually(() => there.condition('dmpnode/far', 'Stalled')).toMatchObject({
        reason: 'SecretMissing',
      });
      await eventually(() => there.eventReasons('far')).toContain('SecretMissing');
      const { data } = await here.get('secret/wide-tokens');
      await there.apply({
        apiVersion: 'v1',
        kind: 'Secret',
        metadata: { name: 'wide-tokens' },
        data,
      });
      await there.ready('dmpnode/far');

      const token = await operatorToken(here, 'wide-tokens');
      const dnsOf = async (namespace, node: string) =>
        (await namespace.get(`service/${node}`)).spec.clusterIP;
      expect([
        await putAt(near, token, 'a.wide.example.com', 'near'),
        await putAt(far, token, 'a.wide.example.com', 'far'),
      ]).toEqual([201, 201]);
      for (const dns of [await dnsOf(here, 'wide-0'), await dnsOf(there, 'far')]) {
        await eventually(async () => (await txtAt(dns, 'a.wide.example.com')).sort()).toEqual([
          'far',
          'near',
        ]);
      }
      await eventually(
        async () => JSON.parse(await nodeAdmin(there, 'far', '/status')).sync.voting,
      ).toBe(true);

      await here.patch('dmpcluster/wide', { spec: { manifest: { ttl: '100h' } } });
      await eventually(
        async () => (await there.get('dmpnode/far')).status.manifestSeq,
      ).toBeGreaterThan(manifest.seq);
    });
  },
);
