// The stock client in cluster mode, against examples/cluster.yaml under `dmp up`.
import { expect, it } from 'vitest';
import { describeWithStock, stockUser } from '../support/stock.ts';
import { startUp, statusOf, suspend, workspace } from '../support/up.ts';

const ZONE = 'mesh.example.com';

type Up = Awaited<ReturnType<typeof startUp>>;

/** A user who registers at one member, and then writes to all three with that token. */
async function registered(name: string, { nodes, key }: Up, member: number) {
  const { http, dns } = nodes()[member];
  const user = await stockUser(name, { url: http, resolvers: [dns], zone: ZONE });
  // The client cannot save a token under a host with a port, so the port goes in as a proxy's.
  const registration = await user.attempt(['register', '--node', '127.0.0.1', '--scheme', 'http'], {
    http_proxy: http,
  });
  expect(registration).toMatchObject({ code: 0, stdout: expect.stringContaining('registered') });
  await user.enterCluster(key);
  await user.publish();
  return user;
}

describeWithStock('the stock client under dmp up', () => {
  it('registers, makes first contact, and finds the cluster and its peers', async () => {
    const up = await startUp(workspace().args);
    const [alice, bob] = await Promise.all([registered('alice', up, 0), registered('bob', up, 1)]);

    await alice.addContact('bob');
    expect(await alice.dnsmesh('send', 'bob', 'we have not met')).toContain('1/1 claim publishes');
    expect(await bob.dnsmesh('recv')).toContain('1 new intro(s)');
    expect(await bob.dnsmesh('intro', 'list')).toContain('we have not met');

    await bob.addContact('alice');
    await bob.dnsmesh('send', 'alice', 'now we have');
    expect(await alice.dnsmesh('recv')).toContain('now we have');
    expect(await alice.dnsmesh('recv')).toContain('no new messages');

    const { self, seen } = JSON.parse(await alice.dnsmesh('peers', ZONE, '--json'));
    const hosts = [self, ...seen].map(({ endpoint }) => new URL(endpoint).hostname);
    expect(new Set(hosts)).toEqual(new Set(up.nodes().map(({ name }) => `${name}.localhost`)));

    const found = await alice.dnsmesh(
      'bootstrap',
      'discover',
      `bob@${ZONE}`,
      '--signer-spk',
      up.key,
    );
    expect(found).toContain(`cluster_base_domain: ${ZONE}`);
    expect(found).toMatch(new RegExp(`operator_spk: +${up.key}`));

    // The key comes from one member, and is used at another.
    const [first, , third] = up.nodes();
    const [server, port] = first.dns.split(':');
    const where = ['--node', new URL(third.http).host, '--dns-server', server, '--dns-port', port];
    await alice.dnsmesh('tsig', 'register', '--scheme', 'http', ...where);
    expect(await alice.dnsmesh('identity', 'refresh-prekeys', '--count', '5')).toContain('5/5');
    const checks = await alice.dnsmesh('doctor');
    expect(checks).toContain('PASS');
    expect(checks).not.toMatch(/WARN|FAIL/);
  });

  // The client waits three seconds for the dead member at each of some forty lookups.
  it('receives with one member killed since the send', { timeout: 360_000 }, async () => {
    const up = await startUp(workspace().args);
    const [alice, bob] = await Promise.all([registered('alice', up, 0), registered('bob', up, 1)]);
    await Promise.all([alice.addContact('bob'), bob.addContact('alice')]);
    await alice.dnsmesh('send', 'bob', 'outlives my node');

    // Left running, `dmp up` would start the node again at once.
    suspend(Number(up.child.pid));
    const [victim] = up.nodes();
    process.kill(victim.pid, 'SIGKILL');
    expect(await bob.dnsmesh('recv')).toContain('outlives my node');
    await expect(statusOf(victim)).rejects.toThrow();
  });
});
