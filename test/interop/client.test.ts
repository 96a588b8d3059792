// The 0.7.5 client with credentials of its own, against one node. up-mail.test.ts has a cluster.
import { expect, it } from 'vitest';
import { dmp } from '../support/cli.ts';
import { MULTI_TENANT, type NodeClient, nodeEnv, start } from '../support/node.ts';
import { register } from '../support/registration.ts';
import { describeWithStock, spawnStock, stockUser } from '../support/stock.ts';

const userAt = (name: string, { url, dnsPort }: NodeClient, token?: string) =>
  stockUser(name, { url, resolvers: [`127.0.0.1:${dnsPort}`], token });

/** The client cannot save a token for a host with a port, so the node stands in as its proxy. */
async function registered(name: string, node: NodeClient) {
  const user = await userAt(name, node);
  const command = ['register', '--node', '127.0.0.1', '--scheme', 'http'];
  const { code, stderr } = await user.attempt(command, { http_proxy: node.url });
  expect(code, stderr).toBe(0);
  return user;
}

function registerKey(user, { env }: NodeClient) {
  const node = ['--node', `127.0.0.1:${env.DMP_HTTP_PORT}`, '--scheme', 'http'];
  const dns = ['--dns-server', '127.0.0.1', '--dns-port', env.DMP_DNS_PORT];
  return user.dnsmesh('tsig', 'register', ...node, ...dns);
}

describeWithStock('the stock client', () => {
  it('publishes, sends and uses up a prekey with a token and a TSIG key that it registered', async () => {
    const node = await start(nodeEnv(MULTI_TENANT));
    const [alice, bob] = await Promise.all([registered('alice', node), userAt('bob', node)]);
    await registerKey(bob, node);
    await Promise.all([alice.publish(), bob.publish()]);
    await Promise.all([alice.addContact('bob'), bob.addContact('alice')]);

    // Publishing took 26 of the token's burst of 50, and this message takes 37.
    node.skip(5);
    const text = 'long '.repeat(600).trim();
    expect(await alice.dnsmesh('send', 'bob', text)).toContain('1/1 claim publishes');
    const before = await node.metric('dmp_records');
    expect(await bob.dnsmesh('recv')).toContain(text);
    await expect.poll(() => node.metric('dmp_records')).toBe(before - 1);
    expect(await bob.dnsmesh('doctor')).not.toMatch(/WARN|FAIL/);
  });

  it('can fetch an identity that was published twice', async () => {
    const node = await start(nodeEnv(MULTI_TENANT));
    const [alice, bob] = await Promise.all([registered('alice', node), userAt('bob', node)]);
    await alice.publish();
    await alice.dnsmesh('identity', 'publish');
    expect(await node.metric('dmp_writes_total{via="http",result="ok"}')).toBe(27);
    expect(await bob.addContact('alice')).toContain('added contact');
  });
});

describeWithStock('dmp restore --from-stock', () => {
  it("carries over a stock node's mail, tokens, TSIG keys and user names", async () => {
    const old = await spawnStock(
      nodeEnv({ ...MULTI_TENANT, DMP_REGISTRATION_ENDPOINT_RATE_PER_SEC: '100' }),
    );
    const { json } = await register(old, 'alice@mesh.test');
    const [alice, bob] = await Promise.all([userAt('alice', old, json.token), userAt('bob', old)]);
    await registerKey(bob, old);
    await Promise.all([alice.publish(), bob.publish()]);
    await Promise.all([alice.addContact('bob'), bob.addContact('alice')]);
    await alice.dnsmesh('send', 'bob', 'sent before the move');
    const { records } = (await old.request('GET', '/stats')).json;
    await old.kill();

    const { DMP_DB_PATH } = await nodeEnv();
    const node = await start({ ...old.env, DMP_DB_PATH });
    const restore = async () => {
      const args = ['restore', '--from-stock', old.env.DMP_DB_PATH, '--json'];
      return JSON.parse((await dmp(args, { env: { DMP_DB_PATH } })).stdout);
    };
    expect(await restore()).toEqual({
      records: { found: records, added: records },
      tokens: { found: 1, added: 1 },
      tsigKeys: { found: 1, added: 1 },
      notes: [],
    });
    await expect.poll(() => node.metric('dmp_records')).toBe(records);

    expect(await bob.dnsmesh('recv')).toContain('sent before the move');
    expect(await bob.dnsmesh('identity', 'refresh-prekeys', '--count', '5')).toContain('5/5');
    await alice.dnsmesh('send', 'bob', 'sent after');
    expect(await bob.dnsmesh('recv')).toContain('sent after');
    expect((await register(node, 'bob@mesh.test', 'a thief')).status).toBe(409);
    expect(await restore()).toMatchObject({ records: { added: 0 }, tokens: { added: 0 } });
  });

  it('names a file that is missing or is no stock database', async () => {
    const env = await nodeEnv();
    for (const file of ['missing.db', 'package.json']) {
      const { code, stderr } = await dmp(['restore', '--from-stock', file], { env });
      expect([code, stderr]).toEqual([1, expect.stringContaining(`records from ${file}`)]);
    }
  });
});
