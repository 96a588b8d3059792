import { describe, expect, it } from 'vitest';
import { clusterSpec } from '../../operator/api/cluster.ts';
import { nodeSpec } from '../../operator/api/node.ts';
import { keyOf, seedOf } from '../support/wires.ts';
import { BAD_SPECS, cluster, GOOD_SPECS, node } from '../unit/operator/spec-cases.ts';
import { podOf, testNamespace } from './fleet.ts';

const namespace = testNamespace();
const DRY_RUN = '--dry-run=server';

describe('the API server', () => {
  it.each(BAD_SPECS)('refuses %s', async (_, resource, message) => {
    await expect(namespace.apply(resource, DRY_RUN)).rejects.toThrow(message);
  });

  it.each(GOOD_SPECS)('accepts %s, with the defaults that dmp up gives it', async (_, resource) => {
    const stored = JSON.parse(await namespace.apply(resource, DRY_RUN, '--output=json'));
    const schema = resource.kind === 'DmpCluster' ? clusterSpec : nodeSpec;
    expect(stored.spec).toEqual(schema.parse(resource.spec));
  });

  it('refuses changes that would strand clients or data', async () => {
    // Both wait for something that does not exist, so neither starts a pod.
    await namespace.apply(cluster({ signingKey: { secretRef: { name: 'absent' } } }));
    await namespace.apply(node({ clusterRef: { name: 'absent' } }));
    const change = (resource: string, spec: object) =>
      expect(namespace.patch(resource, { spec })).rejects;

    await change('dmpcluster/mesh', { clusterName: 'b.example.com' }).toThrow(
      'clients have pinned it',
    );
    await change('dmpcluster/mesh', {
      template: { storage: { sqlite: null, ephemeral: {} } },
    }).toThrow('the kind of storage cannot be changed');
    await change('dmpnode/solo', { storage: { sqlite: { storageClassName: 'fast' } } }).toThrow(
      'storageClassName cannot be changed',
    );
    await change('dmpnode/solo', { clusterRef: null }).toThrow('clusterRef cannot be changed');
    await expect(namespace.kubectl('scale', 'dmpcluster/mesh', '--replicas=33')).rejects.toThrow(
      '32',
    );
  });
});

it('a node runs on a key and a token that were saved in UTF-16', async () => {
  const saved = (text: string) => Buffer.from(`\uFEFF${text}\r\n`, 'utf16le').toString('base64');
  const data = { seed: saved(seedOf('own').toString('hex')), 'operator-token': saved('my-token') };
  await namespace.apply({
    apiVersion: 'v1',
    kind: 'Secret',
    metadata: { name: 'own-node-key' },
    data,
  });
  await namespace.apply(node({ heartbeat: { enabled: true } }, 'own'));
  await namespace.ready('dmpnode/own');

  expect((await namespace.get('dmpnode/own')).status.publicKey).toBe(keyOf('own').publicKey);
  const list = `fetch('http://own/v1/tokens', { headers: { authorization: 'Bearer my-token' } })
    .then(({ status }) => console.log(String(status)))`;
  expect(await namespace.exec(podOf('own'), 'node', '-e', list)).toBe('200');
  const command = ['dmp', 'token', 'list', '--node=http://own'];
  expect(await namespace.exec(podOf('own'), ...command)).toContain('SUBJECT');
});
