import { readFileSync } from 'node:fs';
import { describe, expect, it } from 'vitest';
import { sha256Hex } from '../../protocol/hash.ts';
import {
  clusterEnvs,
  manifestOf,
  outlastGrace,
  startCluster,
  untilInSync,
} from '../support/cluster.ts';
import {
  nodeEnv,
  NXDOMAIN,
  OPERATOR_TOKEN,
  PEER_TOKEN as token,
  start,
  ticking,
} from '../support/node.ts';
import { newSqlite, replaceFile, scratchFile } from '../support/scratch.ts';
import { httpServer } from '../support/servers.ts';
import {
  chunkWire,
  claimWire,
  forged,
  heartbeatWire,
  identityWire,
  manifestWire,
} from '../support/wires.ts';

const NAME = 'a.mesh.test';
/** Longer than any test waits, so that nothing can arrive by a tick. */
const NO_TICKS = { DMP_SYNC_INTERVAL: '3600' };
const peerOf = async (node) => (await node.status()).sync.peers[0];

describe('between our own nodes', () => {
  it('writes and deletes spread without waiting for a tick', async () => {
    const [a, b, c] = await startCluster(3, NO_TICKS);
    await a.put(NAME, 'x');
    await expect.poll(() => c.txt(NAME), { timeout: 15_000 }).toEqual(['x']);
    await c.delete(NAME, 'x');
    for (const node of [a, b]) {
      await expect.poll(() => node.txt(NAME), { timeout: 15_000 }).toEqual(NXDOMAIN);
    }
    expect(await a.delete(NAME, 'x')).toBe(204);
    expect(await a.metric('dmp_sync_lag_seconds{peer="n1"}')).toBe(0);
  });

  it('a delete holds against a member that was away, and positions survive its restart', async () => {
    const [a, b] = await startCluster(2);
    await a.put('id-ab.mesh.test', 'does not verify');
    await a.put(NAME, 'x');
    await expect.poll(() => b.txt(NAME)).toEqual(['x']);
    expect(await b.metric('dmp_sync_rows_total{result="refused"}')).toBe(1);
    await b.stop();
    await a.delete(NAME, 'x');
    await expect.poll(() => a.metric('dmp_sync_lag_seconds{peer="n1"}')).toBeGreaterThan(0);

    const back = await start(b.env);
    await untilInSync([a, back]);
    expect([await a.txt(NAME), await back.txt(NAME)]).toEqual([NXDOMAIN, NXDOMAIN]);
    expect(await back.metric('dmp_sync_rows_total{result="refused"}')).toBe(0);
  });

  it('a row for which there is no room blocks nothing, and is fetched once there is', async () => {
    const [first, second] = await clusterEnvs(2, { DMP_SYNC_INTERVAL: '0.2' });
    const small = { DMP_MAX_STORE_BYTES: '2000', DMP_CLEANUP_INTERVAL: '0.2' };
    const [a, b] = [await start(first), await start({ ...second, ...small })];
    await b.put('brief.mesh.test', 'x'.repeat(500), { ttl: 35 });
    await a.put('large.mesh.test', 'x'.repeat(1500));
    await a.put(NAME, 'x');
    await expect.poll(() => b.txt(NAME)).toEqual(['x']);
    expect(await b.txt('large.mesh.test')).toEqual({ rcode: 'SERVFAIL' });
    expect((await b.status()).sync).toMatchObject({
      caughtUp: false,
      incomplete: true,
      peers: [{ waitingFor: 'the store is full', comparison: 'missing' }],
    });

    b.skip(40);
    await expect.poll(() => b.metric('dmp_sync_lag_seconds{peer="n0"}')).toBeGreaterThan(40);
    b.skip(12);
    await expect.poll(() => b.txt('large.mesh.test')).toHaveLength(1);
    await expect.poll(() => b.txt('absent.mesh.test')).toEqual(NXDOMAIN);
  });

  it('a version from the future spreads at once, and so does its delete', async () => {
    const envs = await clusterEnvs(2, NO_TICKS);
    const a = await start(envs[0]);
    a.shiftDate(86_400);
    expect(await a.put(NAME, 'x')).toBe(201);
    a.shiftDate(-86_400);
    const b = await start(envs[1]);
    await expect.poll(() => b.txt(NAME)).toEqual(['x']);
    await a.delete(NAME, 'x');
    await expect.poll(() => b.txt(NAME)).toEqual(NXDOMAIN);
  });

  it('a new member denies nothing until it has caught up', async () => {
    const [listed, joining] = await clusterEnvs(2, {}, { listed: 1 });
    const first = await start(listed);
    await first.put(NAME, 'x');
    await first.stop();

    const node = await start(joining);
    await expect.poll(async () => (await peerOf(node)).error).toContain('ECONNREFUSED');
    expect([(await node.ask(NAME)).rcode, (await node.status()).sync.caughtUp]).toEqual([
      'SERVFAIL',
      false,
    ]);
    expect(await node.txt('cluster.mesh.test')).toHaveLength(1);

    await start(listed);
    await untilInSync([node]);
    expect([await node.txt(NAME), (await node.ask('b.mesh.test')).rcode]).toEqual([
      ['x'],
      'NXDOMAIN',
    ]);
  });

  it('an empty member whose siblings are all down serves, and denies after a grace period', async () => {
    const [env] = await clusterEnvs(3);
    const node = await start(env);
    expect([await node.put(NAME, 'x'), await node.txt(NAME)]).toEqual([201, ['x']]);
    await expect.poll(async () => (await peerOf(node)).error).toContain('ECONNREFUSED');
    expect(await node.txt('absent.mesh.test')).toEqual({ rcode: 'SERVFAIL' });
    await outlastGrace(node);
    await expect.poll(() => node.txt('absent.mesh.test')).toEqual(NXDOMAIN);
    await node.stop();

    // It has still seen no sibling, and so waits again.
    const again = await start(env);
    await expect.poll(async () => (await peerOf(again)).error).toContain('ECONNREFUSED');
    expect(await again.txt('absent.mesh.test')).toEqual({ rcode: 'SERVFAIL' });
  });

  it('an empty member that learns late of its siblings waits for them too', async () => {
    const [env] = await clusterEnvs(3);
    const manifest = readFileSync(env.DMP_CLUSTER_FILE);
    replaceFile(env.DMP_CLUSTER_FILE, '');
    const node = await start(env);
    expect(await node.txt(NAME)).toEqual(NXDOMAIN);
    replaceFile(env.DMP_CLUSTER_FILE, manifest);
    await expect.poll(ticking([node], () => peerOf(node))).toHaveProperty('kind', null);
    expect((await node.status()).sync).toMatchObject({ caughtUp: false, voting: false });
    expect(await node.txt(NAME)).toEqual({ rcode: 'SERVFAIL' });
  });

  it('a member that was in sync does not wait for siblings that are down', async () => {
    const nodes = await startCluster(2);
    await Promise.all(nodes.map((node) => node.stop()));
    const node = await start(nodes[0].env);
    await expect.poll(() => node.txt(NAME), { timeout: 15_000 }).toEqual(NXDOMAIN);
  });

  it('an emptied member is filled again, and is read again from its start', async () => {
    const [a, b] = await startCluster(2);
    await b.put(NAME, 'before');
    await expect.poll(() => a.txt(NAME)).toEqual(['before']);
    await b.stop();

    const emptied = await start({ ...b.env, ...newSqlite() });
    emptied.shiftDate(-60);
    await emptied.put(NAME, 'after');
    for (const node of [a, emptied]) {
      await expect.poll(() => node.txt(NAME)).toEqual(['after', 'before']);
    }
  });

  it('a manifest given to one member changes the peers of all', async () => {
    const envs = await clusterEnvs(3, NO_TICKS, { listed: 2 });
    const [a, b, c] = await Promise.all(envs.map(start));
    await c.put(NAME, 'from the new member');
    const manifest = manifestOf([envs[0], envs[2]], 2n);
    replaceFile(b.env.DMP_CLUSTER_FILE, manifest);
    b.tick();

    await expect.poll(() => a.txt(NAME)).toEqual(['from the new member']);
    await expect.poll(() => c.txt('cluster.mesh.test')).toEqual([manifest]);
    expect((await a.status()).sync.peers).toMatchObject([{ id: 'n2' }]);
  });

  it('a wrong peer token is reported, not hidden', async () => {
    const [first, second] = await clusterEnvs(2);
    await start(first);
    const node = await start({ ...second, DMP_SYNC_PEER_TOKEN: 'wrong' });
    await expect
      .poll(async () => (await peerOf(node)).error)
      .toBe('HTTP 403: the peer token is required');
  });

  it('a node that does not know its own entry finds it out', async () => {
    const [env] = await clusterEnvs(1, { DMP_HEARTBEAT_ENABLED: '0' });
    const node = await start({ ...env, DMP_NODE_ID: '' });
    await expect
      .poll(async () => (await node.status()).sync)
      .toMatchObject({ caughtUp: true, peers: [] });
  });
});

describe("stock's sync routes", () => {
  const PEERED = { DMP_SYNC_PEER_TOKEN: token };
  const digest = async (node, query = '') =>
    (await node.request('GET', `/v1/sync/digest${query}`, { token })).json;

  it("take only the peer token, and do not draw on the clients' budget", async () => {
    const node = await start(nodeEnv({ ...PEERED, DMP_HTTP_RATE: '0.01', DMP_HTTP_BURST: '3' }));
    const get = async (as?: string) =>
      (await node.request('GET', '/v1/sync/cluster-manifest', { token: as })).status;
    expect([await get(), await get(OPERATOR_TOKEN), await get(token), await get(token)]).toEqual([
      403, 403, 204, 204,
    ]);
    expect([await node.put(NAME, 'x'), await node.put(NAME, 'x'), await get(token)]).toEqual([
      201, 429, 204,
    ]);
  });

  it('page by cursor, and leave out all that would stall stock', async () => {
    const manifest = manifestWire();
    const node = await start(nodeEnv({ ...PEERED, DMP_CLUSTER_FILE: scratchFile(manifest) }));
    await node.put('b.mesh.test', 'first');
    for (const hidden of [
      heartbeatWire('a'),
      forged(identityWire('a', 1)),
      claimWire('a', { ts: 1 }),
      'deleted',
    ]) {
      await node.put(NAME, hidden);
    }
    await node.delete(NAME, 'deleted');
    await node.put('cluster.mesh.test', manifest);
    await node.put(NAME, chunkWire('second'));

    const first = await digest(node, '?limit=1');
    const [{ ts }] = first.records;
    expect(first).toEqual({
      records: [
        { name: 'b.mesh.test', hash: sha256Hex('first'), ts, ttl: expect.closeTo(290, -2) },
      ],
      has_more: true,
      next_cursor: `${ts}:b.mesh.test:${sha256Hex('first')}`,
    });
    const rest = { records: [{ hash: sha256Hex(chunkWire('second')) }], has_more: false };
    expect(await digest(node, `?cursor=${first.next_cursor}`)).toMatchObject(rest);
    expect(await digest(node, `?since=${ts}`)).toMatchObject(rest);
    expect((await node.request('GET', '/v1/sync/cluster-manifest', { token })).json).toMatchObject({
      wire: manifest,
      seq: 1,
    });
  });

  it('refuse a bad cursor, limit or list of names', async () => {
    const node = await start(nodeEnv(PEERED));
    for (const query of ['cursor=x', 'limit=0', 'limit=-1', 'limit=1&limit=2']) {
      expect((await node.request('GET', `/v1/sync/digest?${query}`, { token })).status).toBe(400);
    }
    const pull = async (names) =>
      (await node.request('POST', '/v1/sync/pull', { json: { names }, token })).status;
    const long = (count: number) => Array(count).fill('a'.repeat(250));
    expect([
      await pull('a'),
      await pull([1]),
      await pull(long(257)),
      await pull(long(256)),
    ]).toEqual([400, 400, 400, 200]);
  });
});

describe("a faulty peer that speaks stock's protocol", () => {
  it('is followed only as far as we have dealt with, and within our bounds', async () => {
    const now = Date.now();
    const offered = [
      { name: 'id-ab.mesh.test', value: forged(identityWire('a', 1)), ts: now - 5, ttl: 100 },
      { name: 'huge.mesh.test', value: 'x'.repeat(5000), ts: now - 4, ttl: 100 },
      { name: 'Forever.mesh.test', value: 'x', ts: now - 3, ttl: 2 ** 31 },
      { name: 'future.mesh.test', value: 'x', ts: now + 1e9, ttl: 100 },
    ];
    let pulls = 0;
    const peer = await httpServer(({ url }, response) => {
      const send = (json) => response.end(JSON.stringify(json));
      if (url.startsWith('/v1/sync/digest')) {
        const records = offered.map(({ value, ...entry }) => ({
          ...entry,
          hash: sha256Hex(value),
        }));
        return send({ records: [...records, null], has_more: true, next_cursor: `${now + 2e9}::` });
      }
      if (url !== '/v1/sync/pull') return response.writeHead(404).end();
      if (++pulls === 1) return response.writeHead(500).end();
      return send({ records: [...offered, { name: 'unasked.mesh.test', value: 'x', ttl: 100 }] });
    });

    const node = await start(
      nodeEnv({ DMP_SYNC_PEER_TOKEN: token, DMP_SYNC_PEERS: peer.url, ...NO_TICKS }),
    );
    await expect
      .poll(async () => (await peerOf(node)).position)
      .toBe(`${now - 3}:Forever.mesh.test:${sha256Hex('x')}`);
    expect([await node.txt('forever.mesh.test'), await node.metric('dmp_records')]).toEqual([
      ['x'],
      1,
    ]);
    await untilInSync([node]);
    node.skip(86_400 + 301);
    expect(await node.txt('forever.mesh.test')).toEqual(NXDOMAIN);
  });
});

it('reports no error of a peer that has gone back to stock, which has no credentials', async () => {
  let isStock = false;
  const { url } = await httpServer(({ url: path }, response) => {
    isStock ||= path === '/v1/sync/credentials';
    const isServed = path.startsWith(isStock ? '/v1/sync/digest' : '/v1/sync/log');
    response.writeHead(isServed ? 200 : 404).end('{"records":[],"cursor":"epoch:0"}');
  });
  const secrets = { DMP_SYNC_PEER_TOKEN: token, DMP_MEMBER_SECRET: 'a secret of the members' };
  const node = await start(nodeEnv({ ...NO_TICKS, ...secrets, DMP_SYNC_PEERS: url }));
  await expect.poll(() => peerOf(node)).toMatchObject({ kind: 'stock', error: null });
});
