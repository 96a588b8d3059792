import { describe, expect, it } from 'vitest';
import { identityLabel } from '../../protocol/subject.ts';
import { outlastGrace, startCluster, untilInSync } from '../support/cluster.ts';
import { add, exchange, signed, updatePacket } from '../support/dns.ts';
import { MULTI_TENANT, nodeEnv, OPERATOR_TOKEN, PEER_TOKEN, start } from '../support/node.ts';
import { application, confirm, register, registerKey } from '../support/registration.ts';
import { newSqlite } from '../support/scratch.ts';
import { keyOf } from '../support/wires.ts';

const ALICE = 'alice@mesh.test';
const OWN = `${identityLabel('alice', 16)}.mesh.test`;
const revoke = (node, which: string) =>
  node.request('DELETE', `/v1/tokens/${which}`, { token: OPERATOR_TOKEN });

describe('registration', () => {
  it('is off unless it is turned on', async () => {
    const node = await start(nodeEnv());
    expect((await node.request('GET', '/v1/registration/challenge')).status).toBe(404);
  });

  it('gives a token, and a new one to the same key in place of the old', async () => {
    const node = await start(nodeEnv(MULTI_TENANT));
    const first = await register(node, 'Alice@Mesh.Test', 'key');
    expect(first).toMatchObject({
      status: 200,
      json: { subject: ALICE, rate_per_sec: 10, rate_burst: 50 },
    });
    const second = await register(node, ALICE, 'key');
    expect([await node.put(OWN, 'x', first.json), await node.put(OWN, 'x', second.json)]).toEqual([
      401, 201,
    ]);
  });

  it('holds a user name across domains, tokens and TSIG keys, until it is revoked or expires', async () => {
    const node = await start(
      nodeEnv({ ...MULTI_TENANT, DMP_REGISTRATION_TOKEN_TTL_SECONDS: '100' }),
    );
    await register(node, ALICE);
    expect((await register(node, ALICE, 'mallory')).status).toBe(409);
    expect((await registerKey(node, 'alice@other.test', 'mallory')).status).toBe(409);
    await revoke(node, ALICE);
    expect((await register(node, ALICE, 'second')).status).toBe(200);
    node.skip(100);
    expect((await register(node, ALICE, 'third')).status).toBe(200);
  });

  it("refuses with stock's status codes", async () => {
    const node = await start(nodeEnv({ ...MULTI_TENANT, DMP_REGISTRATION_ALLOWLIST: 'mesh.test' }));
    const cases = [
      [400, ALICE, { signature: 'zz' }],
      [400, ALICE, { subject: 'alice' }],
      [400, ALICE, { challenge: 'ff'.repeat(32) }],
      [401, ALICE, { subject: 'bob@mesh.test' }],
      [401, ALICE, { ed25519_spk: '00'.repeat(32) }],
      [403, 'alice@other.test', {}],
      [401, ALICE, { x25519_pub: keyOf('victim').publicKey }],
      [401, ALICE, { x25519_pub: '00'.repeat(32) }],
      [400, `${'a'.repeat(48)}@mesh.test`, {}],
    ];
    for (const [status, subject, change] of cases) {
      const request = { ...(await application(node, subject)), ...change };
      expect((await confirm(node, request, 'tsig-confirm')).status).toBe(status);
    }
  });

  it('takes a challenge once, even if that fails, and for a minute', async () => {
    const node = await start(nodeEnv(MULTI_TENANT));
    const [spoiled, late] = [await application(node, ALICE), await application(node, ALICE)];
    await confirm(node, { ...spoiled, subject: 'bob@mesh.test' });
    expect((await confirm(node, spoiled)).status).toBe(400);
    node.skip(61);
    expect((await confirm(node, late)).status).toBe(400);
  });

  it('grants no mailbox without the proof of its key', async () => {
    const node = await start(nodeEnv(MULTI_TENANT));
    const { json } = await confirm(
      node,
      { ...(await application(node, ALICE)), x25519_pop: '' },
      'tsig-confirm',
    );
    expect(json.allowed_suffixes).toContain(OWN);
    expect(json.allowed_suffixes.filter((scope) => scope.startsWith('mb-'))).toEqual([]);
  });

  it('is limited for each address', async () => {
    const node = await start(
      nodeEnv({ ...MULTI_TENANT, DMP_REGISTRATION_ENDPOINT_RATE_PER_SEC: '' }),
    );
    const statuses = [];
    for (const user of 'abc') statuses.push((await register(node, `${user}@mesh.test`)).status);
    expect(statuses).toEqual([200, 200, 429]);
  });
});

describe('credentials in a cluster', () => {
  it('hold at every member as soon as they are issued, and at none once revoked', async () => {
    const [a, b, c] = await startCluster(3, MULTI_TENANT);
    const { json: alice } = await register(a, ALICE);
    const { key } = await registerKey(b, ALICE);
    const tryBoth = async () => [
      await c.put(OWN, 'x', alice),
      (await exchange(c.dnsPort, signed(updatePacket('mesh.test', [add(OWN, 'y')]), key))).rcode,
    ];
    expect(await tryBoth()).toEqual([201, 'NOERROR']);
    expect((await revoke(b, ALICE)).json).toMatchObject({ reached: 3, members: 3 });
    expect(await tryBoth()).toEqual([401, 'NOTAUTH']);
  });

  it('can be confirmed at another member than gave the challenge, but only once', async () => {
    const [a, b, c] = await startCluster(3, MULTI_TENANT);
    const request = await application(a, ALICE);
    expect((await confirm(b, request, 'tsig-confirm')).status).toBe(200);
    expect((await confirm(c, request)).status).toBe(400);
  });

  it('go to one key when three race for a name', async () => {
    const nodes = await startCluster(3, MULTI_TENANT);
    for (const user of ['a', 'b', 'c', 'd']) {
      const requests = await Promise.all(
        nodes.map((node) => application(node, `${user}@mesh.test`, node.url)),
      );
      const answers = await Promise.all(nodes.map((node, index) => confirm(node, requests[index])));
      expect(answers.map(({ status }) => status).sort()).toEqual([200, 409, 409]);
    }
  });

  it('take a majority to grant, none to revoke, and reach members that were away', async () => {
    const [a, b, c] = await startCluster(3, MULTI_TENANT);
    await c.stop();
    const { json: alice } = await register(a, ALICE);
    const { json: bob } = await register(a, 'bob@mesh.test');
    await b.stop();
    expect((await register(a, 'carol@mesh.test')).status).toBe(503);
    expect((await revoke(a, 'bob@mesh.test')).json).toMatchObject({ reached: 1, members: 3 });

    const back = [await start(b.env), await start(c.env)];
    await untilInSync([a, ...back]);
    const slot = 'slot-0.mb-0123456789ab.mesh.test';
    for (const node of back) {
      await expect
        .poll(async () => [await node.put(slot, 'x', alice), await node.put(slot, 'x', bob)])
        .toEqual([201, 401]);
    }
    expect((await register(back[1], 'carol@mesh.test', 'another key')).status).toBe(200);
  });

  it('are not granted again by an emptied member and one that never heard', async () => {
    const [a, b, c] = await startCluster(3, MULTI_TENANT);
    await c.stop();
    await register(a, ALICE);
    await Promise.all([a.stop(), b.stop()]);

    const [emptied, ignorant] = [await start({ ...b.env, ...newSqlite() }), await start(c.env)];
    await outlastGrace(emptied);
    await expect.poll(async () => (await emptied.status()).sync.caughtUp).toBe(true);
    expect((await register(ignorant, ALICE, 'mallory')).status).toBe(503);

    await untilInSync([await start(a.env), emptied, ignorant]);
    expect((await register(ignorant, ALICE, 'mallory')).status).toBe(409);
  });

  it('are closed to a peer that has only the peer token', async () => {
    const [a, b] = await startCluster(2, MULTI_TENANT);
    await b.stop();
    await a.request('POST', '/v1/tokens', {
      json: { subject: ALICE, kind: 'tsig' },
      token: OPERATOR_TOKEN,
    });
    const outsider = await start({ ...b.env, DMP_MEMBER_SECRET: 'not the secret of the members' });
    await expect
      .poll(async () => (await outsider.status()).sync.peers[0].error)
      .toContain('DMP_MEMBER_SECRET');

    expect(
      (await outsider.request('GET', '/v1/tokens', { token: OPERATOR_TOKEN })).json.credentials,
    ).toEqual([]);
    expect((await a.request('GET', '/v1/sync/log', { token: PEER_TOKEN })).json.rows).toEqual([]);
    expect((await a.request('GET', '/v1/sync/digest', { token: PEER_TOKEN })).json.records).toEqual(
      [],
    );
  });
});
