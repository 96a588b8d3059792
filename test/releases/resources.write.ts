import { writeFileSync } from 'node:fs';
import { it } from 'vitest';
import { stringify } from 'yaml';
import { applyExample, testNamespace } from '../e2e/fleet.ts';
import { node } from '../unit/operator/spec-cases.ts';
import { newFixture } from './fixtures.ts';

const namespace = testNamespace();

it('writes the resources, with the Secrets and ConfigMaps of the operator', async () => {
  await applyExample(namespace, 'cluster', ({ spec }) => {
    spec.nodes = 2;
    spec.template.discovery = { dht: { enabled: true } };
    spec.template.federation = { attestation: { enabled: true } };
  });
  await namespace.apply(node({ heartbeat: { enabled: true, seeds: ['http://mesh-0'] } }, 'solo'));
  await namespace.ready('dmpcluster/mesh');
  await namespace.ready('dmpnode/solo');

  const resources = await namespace.get('dmpclusters,dmpnodes');
  const own = '--selector=app.kubernetes.io/managed-by=dmp-operator';
  const kept = await namespace.get('secrets,configmaps', own);
  writeFileSync(newFixture('resources.yaml'), stringify([...resources.items, ...kept.items]));
});
