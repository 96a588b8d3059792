// Several processes on one PostgreSQL schema, which must look like one node.
import pg from 'pg';
import { expect, inject, it, onTestFinished } from 'vitest';
import { clusterEnvs, manifestOf, untilInSync } from '../support/cluster.ts';
import { describeUnless } from '../support/needs.ts';
import {
  type Env,
  gossipEnv,
  MULTI_TENANT,
  type NodeClient,
  nodeEnv,
  NXDOMAIN,
  OPERATOR_TOKEN,
  spawnNode,
  start,
} from '../support/node.ts';
import { freePort } from '../support/ports.ts';
import { createPostgres } from '../support/postgres.ts';
import { application, confirm, register } from '../support/registration.ts';
import { missingPostgres, newPostgres, replaceFile, scratchFile } from '../support/scratch.ts';
import { link } from '../support/servers.ts';
import { heartbeatWire } from '../support/wires.ts';

const NAME = 'a.mesh.test';
const leads = (node: NodeClient) => node.metric('dmp_worker_leader');
const syncOf = async (node: NodeClient) => (await node.status()).sync;

async function replicaOf(env: Env, overrides: Env = {}): Promise<Env> {
  return {
    ...env,
    DMP_HTTP_PORT: String(await freePort()),
    DMP_DNS_PORT: String(await freePort()),
    DMP_ADMIN_PORT: String(await freePort()),
    ...overrides,
  };
}

async function revoke(node: NodeClient, subject: string) {
  return (await node.request('DELETE', `/v1/tokens/${subject}`, { token: OPERATOR_TOKEN })).json;
}

describeUnless(missingPostgres(), 'replicas', () => {
  it('each serve at once what the other acknowledged, and share nothing with another schema', async () => {
    const env = await gossipEnv('n0', { ...newPostgres(), ...MULTI_TENANT });
    const [a, b] = await Promise.all([spawnNode(env), spawnNode(replicaOf(env))]);
    const neighbour = await start(gossipEnv('n1', newPostgres()));
    expect([(await leads(a)) + (await leads(b)), await leads(neighbour)]).toEqual([1, 1]);

    for (let round = 0; round < 10; round++) {
      const [one, other] = round % 2 ? [a, b] : [b, a];
      expect(await one.put(NAME, `v${round}`)).toBe(201);
      expect(await other.txt(NAME)).toEqual([`v${round}`]);
      expect(await one.delete(NAME)).toBe(204);
      expect(await other.txt(NAME)).toEqual(NXDOMAIN);

      const subject = `user${round}@mesh.test`;
      const { token } = (await confirm(one, await application(other, subject))).json;
      const send = () => other.put('chunk-0001-0123456789ab.mesh.test', 'x', { token });
      expect(await send()).toBe(201);
      await revoke(one, subject);
      expect(await send()).toBe(401);

      expect((await one.ping(heartbeatWire(`peer${round}`))).status).toBe(200);
      expect(await other.seen()).toHaveLength(round + 1);
    }
    const names = Array.from({ length: 40 }, (_, index) => `r${index}.mesh.test`);
    await Promise.all(names.map((name, index) => [a, b][index % 2].put(name, 'x')));
    expect([await a.metric('dmp_records'), await b.metric('dmp_records')]).toEqual([41, 41]);
    expect([await neighbour.metric('dmp_records'), await neighbour.seen()]).toEqual([0, []]);
  });

  it('one that runs no worker tells the truth, registers users, and takes over from one that is killed', async () => {
    const envs = await clusterEnvs(2, MULTI_TENANT, { newStore: newPostgres });
    const leader = await spawnNode(envs[0]);
    const ownFile = { DMP_CLUSTER_FILE: scratchFile('') };
    const other = await spawnNode(replicaOf(envs[0], ownFile));
    await expect.poll(async () => (await syncOf(other)).peers[0].error).toMatch('ECONNREFUSED');
    expect(await syncOf(other)).toMatchObject({ caughtUp: false, voting: false });

    const sibling = await start(envs[1]);
    await untilInSync([leader, other, sibling]);
    expect([await leads(leader), await leads(other)]).toEqual([1, 0]);
    expect((await register(other, 'alice@mesh.test')).status).toBe(200);
    expect((await register(sibling, 'alice@mesh.test', 'mallory')).status).toBe(409);
    expect(await revoke(other, 'alice@mesh.test')).toMatchObject({ reached: 2, members: 2 });

    await sibling.put(NAME, 'x');
    for (const [reader, read] of [
      [other, sibling],
      [sibling, other],
    ]) {
      await expect.poll(() => reader.txt(NAME)).toEqual(['x']);
      const { position, credentialsPosition } = await syncOf(read);
      expect(`${position} ${credentialsPosition}`).toMatch(/^\w+:[1-9]\d+ \w+:[1-9]\d+$/);
      await expect
        .poll(async () => (await syncOf(reader)).peers[0])
        .toMatchObject({ kind: 'dmp', position, credentialsPosition, lagSeconds: 0 });
    }
    await expect.poll(() => other.metric('dmp_members{state="active"}')).toBe(1);
    expect(await other.metric('dmp_heartbeats_sent_total{result="ok"}')).toBe(0);
    expect(await other.metric('dmp_gossip_last_success_timestamp_seconds')).toBeGreaterThan(0);

    replaceFile(leader.env.DMP_CLUSTER_FILE, manifestOf(envs, 2n));
    await expect.poll(async () => (await other.status()).manifest.seq).toBe(2);

    await leader.kill();
    await sibling.put(NAME, 'y');
    await expect.poll(() => other.txt(NAME), { timeout: 5000 }).toEqual(['x', 'y']);
    await expect
      .poll(() => other.metric('dmp_heartbeats_sent_total{result="ok"}'))
      .toBeGreaterThan(0);
  });

  it('fail no request while a new one starts and the old one drains', async () => {
    const env = await nodeEnv({ ...newPostgres(), DMP_DRAIN_SECONDS: '1' });
    const old = await spawnNode(env);
    let ready = [old];
    let written = 0;
    const client = async () => {
      for (; ready.length > 0; written++) {
        const [writer, reader] = written % 2 ? [ready[0], ready.at(-1)] : [ready.at(-1), ready[0]];
        expect(await writer.put(`r${written}.mesh.test`, 'x')).toBe(201);
        expect(await reader.txt(`r${written}.mesh.test`)).toEqual(['x']);
      }
    };
    const rollOut = async () => {
      const fresh = await spawnNode(replicaOf(env));
      ready = [old, fresh];
      const exited = old.kill('SIGTERM');
      const connection = async () =>
        (await old.request('GET', '/health')).headers.get('connection');
      await expect.poll(connection).toBe('close');
      ready = [fresh];
      expect(await exited).toBe(0);
      await expect.poll(() => leads(fresh), { timeout: 3000 }).toBe(1);
      return fresh;
    };
    const [, fresh] = await Promise.all([client(), rollOut().finally(() => (ready = []))]);
    expect(written).toBeGreaterThan(5);
    await expect.poll(() => fresh.metric('dmp_records')).toBe(written);
  });

  it('one whose connections go silent refuses writes, hands over, and comes back by itself', async () => {
    const env = await nodeEnv(newPostgres());
    const path = await link(Number(new URL(env.DMP_DATABASE_URL).port));
    const url = `postgres://dmp@127.0.0.1:${path.port}/postgres`;
    const cutOff = await start({ ...env, DMP_DATABASE_URL: url });
    const other = await start(replicaOf(env));
    await cutOff.put(NAME, 'x');

    path.silence();
    const timed = async (limitMs: number) => {
      const began = Date.now();
      expect(await cutOff.put(NAME, 'lost')).toBe(503);
      expect(Date.now() - began).toBeLessThan(limitMs);
    };
    await timed(8000);
    await expect.poll(() => cutOff.metric('dmp_store_up')).toBe(0);
    await expect.poll(() => leads(other), { timeout: 10_000 }).toBe(1);
    await timed(1000);
    expect([await leads(cutOff), await cutOff.txt(NAME)]).toEqual([0, ['x']]);
    expect(await other.put(NAME, 'y')).toBe(201);

    path.mend();
    await expect.poll(() => cutOff.txt(NAME)).toEqual(['x', 'y']);
    expect(await cutOff.put(NAME, 'z')).toBe(201);
  });

  it('elect one leader again when the server ends their sessions', async () => {
    const env = await nodeEnv(newPostgres());
    const nodes = [await start(env), await start(replicaOf(env))];
    const admin = new pg.Client(inject('postgresUrl'));
    await admin.connect();
    onTestFinished(() => admin.end());
    const ended = await admin.query(
      'select pg_terminate_backend(pid) from pg_stat_activity where application_name = $1',
      [`dmp replica ${env.DMP_DATABASE_SCHEMA}`],
    );
    expect(ended.rowCount).toBe(2);
    expect(await nodes[0].put(NAME, 'x')).toBe(201);
    for (const node of nodes) {
      await expect.poll(() => JSON.stringify(node.lines)).toContain('database again');
    }
    await expect.poll(async () => (await Promise.all(nodes.map(leads))).sort()).toEqual([0, 1]);
  });

  it('serve from memory through a restart of PostgreSQL, and then go on', async () => {
    const server = await createPostgres({ settings: ['fsync=off'] });
    onTestFinished(server.remove);
    const env = await nodeEnv({ DMP_DATABASE_URL: server.url });
    const nodes = await Promise.all([spawnNode(env), spawnNode(replicaOf(env))]);
    await nodes[0].put(NAME, 'x');

    await server.stop();
    for (const node of nodes) {
      expect([await node.put(NAME, 'lost'), await node.txt(NAME)]).toEqual([503, ['x']]);
      expect((await node.admin('/readyz')).status).toBe(200);
      await expect.poll(() => node.metric('dmp_store_up')).toBe(0);
    }
    await server.start();
    for (const node of nodes) await expect.poll(() => node.metric('dmp_store_up')).toBe(1);
    expect(await nodes[1].put(NAME, 'y')).toBe(201);
    expect(await nodes[0].txt(NAME)).toEqual(['x', 'y']);
    expect((await Promise.all(nodes.map(leads))).sort()).toEqual([0, 1]);
  });
});
