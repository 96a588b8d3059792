// The stock client runs on this machine, and reaches the nodes through their Services.
import { lookup } from 'node:dns/promises';
import { once } from 'node:events';
import { connect } from 'node:net';
import { expect, it } from 'vitest';
import { describeUnless } from '../support/needs.ts';
import { missingStock, stockUser } from '../support/stock.ts';
import { eventually, podOf, testNamespace } from './fleet.ts';
import { Namespace } from './kubectl.ts';

const MESH = 'dmpcluster/mesh';

async function missingServices() {
  const { spec } = await new Namespace('default').get('service/kubernetes');
  const found = await lookup('kubernetes.default.svc').catch(() => undefined);
  if (found?.address !== spec.clusterIP)
    return "this machine cannot resolve the cluster's Services";

  const socket = connect({ host: spec.clusterIP, port: 443, signal: AbortSignal.timeout(5000) });
  try {
    await once(socket, 'connect');
    return undefined;
  } catch {
    return "this machine cannot reach the cluster's Services";
  } finally {
    socket.destroy();
  }
}

describeUnless(missingStock() ?? (await missingServices()), 'stock users in cluster mode', () => {
  const namespace = testNamespace();

  async function user(name: string, node: string) {
    const { spec, status } = await namespace.get(MESH);
    const { endpoints } = (await namespace.get(`dmpnode/${node}`)).status;
    const { data } = await namespace.get('secret/mesh-tokens');
    const person = await stockUser(name, {
      url: endpoints.http,
      resolvers: [endpoints.dns],
      token: atob(data['operator-token']).trim(),
      zone: spec.clusterName,
    });
    await person.enterCluster(status.publicKey);
    await person.publish();
    return person;
  }

  /** The quota keeps the Deployment from replacing the pod. */
  async function killForGood(node: string) {
    await namespace.kubectl('create', 'quota', 'two-pods', '--hard=pods=2');
    await eventually(() => namespace.get('quota/two-pods')).toHaveProperty('status.used.pods', '3');
    await namespace.kubectl('delete', 'pod', '-l', podOf(node), '--force', '--grace-period=0');
    await eventually(() => namespace.condition(`dmpnode/${node}`, 'Stalled')).toMatchObject({
      reason: 'PodRefused',
    });
    const { endpoints } = (await namespace.get(`dmpnode/${node}`)).status;
    const health = () => fetch(`${endpoints.http}/health`, { signal: AbortSignal.timeout(2000) });
    await eventually(() => health().catch(() => 'down')).toBe('down');
  }

  it("exchange mail, also when the sender's node is killed before it is read", async () => {
    await namespace.kubectl('apply', '-f', 'examples/cluster.yaml');
    await namespace.ready(MESH);
    const alice = await user('alice', 'mesh-0');
    const bob = await user('bob', 'mesh-1');
    await alice.addContact('bob');
    await bob.addContact('alice');
    expect((await bob.dnsmesh('cluster', 'fetch')).match(/ http=/g)).toHaveLength(3);

    await alice.dnsmesh('send', 'bob', 'through three nodes');
    expect(await bob.dnsmesh('recv')).toContain('through three nodes');

    await alice.dnsmesh('send', 'bob', 'past a dead node');
    await killForGood('mesh-0');
    expect(await bob.dnsmesh('recv')).toContain('past a dead node');
  });
});
