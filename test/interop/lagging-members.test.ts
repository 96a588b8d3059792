// Real processes that cannot get all that their siblings hold, and must not pretend to have it.
import { request } from 'node:http';
import { pipeline } from 'node:stream';
import { describe, expect, it } from 'vitest';
import { formatMembers } from '../../protocol/cluster-file.ts';
import { clusterEnvs } from '../support/cluster.ts';
import { decode, queryPacket, sendOverTcp } from '../support/dns.ts';
import { Fleet } from '../support/fleet.ts';
import { describeUnless } from '../support/needs.ts';
import { type Env, NXDOMAIN, spawnNode, spawnNodeWith, urlOf } from '../support/node.ts';
import { alertRules } from '../support/prometheus.ts';
import {
  BRISK,
  logged,
  newToken,
  revoke,
  stopAll,
  syncOf,
  untilAllServe,
  untilLogged,
  untilVerified,
  writeAs,
  writeNames,
} from '../support/repairs.ts';
import { newSqlite, scratchFile } from '../support/scratch.ts';
import { httpServer } from '../support/servers.ts';
import { missingSmallDisk, smallDisk } from '../support/small-disk.ts';

const SERVFAIL = { rcode: 'SERVFAIL' };
const ABSENT = 'absent.mesh.test';

describe("a new member whose store is too small for its sibling's 5,000 rows", () => {
  it('gives SERVFAIL for the rest, and is not caught up until it has room', async () => {
    const [first, second] = await clusterEnvs(2, BRISK, { listed: 1 });
    const sibling = await spawnNode(first);
    const names = await writeNames(sibling, 'row', 5000);
    const small = await spawnNode({ ...second, DMP_MAX_STORE_BYTES: String(2 ** 19) });
    await untilLogged(small, 'the store is incomplete', { level: 'warn' });

    // The operator and `dmp up` list a member only once it is caught up.
    await expect
      .poll(() => syncOf(small))
      .toMatchObject({
        caughtUp: false,
        incomplete: true,
        peers: [{ comparison: 'missing', waitingFor: 'the store is full' }],
      });
    const queries = names
      .filter((_, index) => index % 10 === 0)
      .map((name) => queryPacket(name, 'TXT'));
    const rcodes = (await sendOverTcp(small.dnsPort, queries)).map((reply) => decode(reply).rcode);
    expect(new Set(rcodes)).toEqual(new Set(['NOERROR', 'SERVFAIL']));
    const lag = () => small.metric('dmp_sync_lag_seconds{peer="n0"}');
    await expect.poll(lag).toBeGreaterThan((await lag()) + 2);
    expect(await small.metric('dmp_sync_incomplete')).toBe(1);
    expect(await small.metric('dmp_sync_caught_up')).toBe(0);

    await stopAll([small]);
    const larger = await spawnNode(second);
    await expect.poll(() => syncOf(larger)).toMatchObject({ caughtUp: true, incomplete: false });
    expect(await larger.metric('dmp_records')).toBe(await sibling.metric('dmp_records'));
    await untilAllServe([larger], names.slice(-10));
    expect(await larger.txt(ABSENT)).toEqual(NXDOMAIN);
  });
});

describeUnless(missingSmallDisk(), 'an empty member', () => {
  it('waits out a grace period for its siblings, and for good if its own store fails', async () => {
    const disk = await smallDisk(8);
    const fleet = new Fleet((env) => {
      const enter = env.DMP_DB_PATH === disk.store.DMP_DB_PATH ? disk.enter : [];
      return spawnNodeWith([...enter, process.execPath], env);
    });
    await fleet.start(await clusterEnvs(3, BRISK));
    const names = await writeNames(fleet.nodes[0], 'held', 40);

    // The disk fills before that member has read anything.
    fleet.cut((from) => from !== 0);
    await fleet.crash(2, disk.store);
    disk.fill();
    fleet.cut((from) => from === 1);
    const startedAt = performance.now();
    await fleet.crash(1, newSqlite());
    const [, cutOff, full] = fleet.nodes;

    await untilLogged(cutOff, 'sync failed', { peer: 'n0' });
    expect(await cutOff.txt(names[0])).toEqual(SERVFAIL);
    expect(await syncOf(cutOff)).toMatchObject({ caughtUp: false, voting: false });
    // A listed member has to serve in the end, or a cluster that lost its disks could never start.
    await expect
      .poll(() => cutOff.txt(ABSENT), { timeout: 60_000, interval: 500 })
      .toEqual(NXDOMAIN);
    expect(performance.now() - startedAt).toBeGreaterThan(30_000);

    // The other has failed for longer still.
    const error = expect.stringContaining('the store is unavailable');
    await untilLogged(full, 'sync failed', { peer: 'n0', error });
    expect(await full.txt(names[0])).toEqual(SERVFAIL);
    expect(await syncOf(full)).toMatchObject({ caughtUp: false, incomplete: true });

    // Having served does not make a store complete.
    await fleet.crash(1);
    await untilLogged(fleet.nodes[1], 'sync failed', { peer: 'n0' });
    expect(await fleet.nodes[1].txt(names[0])).toEqual(SERVFAIL);

    disk.makeRoom();
    fleet.cut(() => false);
    await untilAllServe(fleet.nodes, names);
    await untilVerified(fleet.nodes);
  });
});

describe('members with different member secrets', () => {
  it('log, measure and alert that credentials lag, and catch up once the secrets agree', async () => {
    const envs = await clusterEnvs(2, BRISK);
    const [a, b] = await Promise.all(envs.map(spawnNode));
    await untilVerified([a, b]);
    const token = await newToken(a, 'alice');
    await expect.poll(() => writeAs(b, token)).toBe(201);
    await stopAll([b]);
    const odd = await spawnNode({ ...b.env, DMP_MEMBER_SECRET: 'another secret of the members' });
    await revoke(a, 'alice');
    await untilAllServe([odd], await writeNames(a, 'record', 1));

    const error = expect.stringContaining('DMP_MEMBER_SECRET');
    for (const [node, peer] of [
      [a, 'n1'],
      [odd, 'n0'],
    ] as const) {
      await untilLogged(node, 'sync failed', { level: 'warn', stream: 'credentials', peer, error });
      await expect
        .poll(async () => (await syncOf(node)).peers)
        .toMatchObject([{ comparison: 'failing', error }]);
      const lag = () => node.metric(`dmp_sync_credentials_lag_seconds{peer="${peer}"}`);
      await expect.poll(lag).toBeGreaterThan(2);
      expect(await node.metric(`dmp_sync_verified{peer="${peer}"}`)).toBe(0);
    }
    const alerts = alertRules().map(({ expr }) => expr);
    expect.soft(alerts).toContainEqual(expect.stringContaining('dmp_sync_credentials_lag_seconds'));

    await stopAll([odd]);
    const mended = await spawnNode(b.env);
    await expect.poll(() => writeAs(mended, token)).toBe(401);
    await untilLogged(a, 'sync resumed', { stream: 'credentials' });
    await untilVerified([a, mended]);
  });
});

describe('a proxy between members that answers 404', () => {
  /** Forwards to the member, unless `refuses` says otherwise. */
  function proxyTo(env: Env, refuses: (path: string) => boolean) {
    return httpServer((incoming, response) => {
      const { method, url, headers } = incoming;
      if (refuses(url)) return void response.writeHead(404).end('no such route');
      const outgoing = request(urlOf(env) + url, { method, headers }, (answer) => {
        pipeline(answer, response.writeHead(answer.statusCode, answer.headers), () => undefined);
      });
      incoming.pipe(outgoing.on('error', () => response.destroy()));
    });
  }

  it('does not make a member take its sibling for stock, or read its log again', async () => {
    const envs = await clusterEnvs(2, BRISK);
    let refuses: (path: string) => boolean = () => false;
    const proxy = await proxyTo(envs[0], (path) => refuses(path));
    const members = envs.map((env) => ({
      id: env.DMP_NODE_ID,
      endpoint: urlOf(env),
      dial: urlOf(env),
    }));
    members[0].dial = proxy.url;
    envs[1].DMP_MEMBERS_FILE = scratchFile(formatMembers(members));
    const nodes = await Promise.all(envs.map(spawnNode));
    const [sibling, reader] = nodes;
    await untilAllServe(nodes, await writeNames(sibling, 'before', 10));
    await untilVerified(nodes);
    const [{ position }] = (await syncOf(reader)).peers;
    proxy.requests.length = 0;

    let refusals = 0;
    refuses = (path) => path.startsWith('/v1/sync/log') && refusals++ === 0;
    await expect.poll(() => refusals).toBeGreaterThan(1);
    // Then for every route, as while an Ingress is replaced.
    refuses = () => true;
    await untilLogged(reader, 'sync failed', {
      stream: 'records',
      error: expect.stringContaining('404'),
    });
    expect((await syncOf(reader)).peers).toMatchObject([{ kind: 'dmp', position }]);
    refuses = () => false;
    await untilAllServe(nodes, await writeNames(sibling, 'after', 1));
    await untilVerified(nodes);

    const cursors = proxy.requests.map(({ url }) =>
      new URL(url, proxy.url).searchParams.get('cursor'),
    );
    expect(cursors.filter((cursor) => cursor !== null).sort()[0]).toBe(position);
    expect(logged(reader, 'cannot compare stores with this member')).toEqual([]);
  });
});
