// Members whose stores are made to differ behind their backs. The interop suite has real failovers.
import { describe, expect, it } from 'vitest';
import { readStoreConfig } from '../../node/config.ts';
import { Database } from '../../node/db/database.ts';
import { MAX_LISTED_ROWS } from '../../node/replication/comparison.ts';
import { storeMail } from '../bench/mail.ts';
import { clusterEnvs, startCluster, untilInSync } from '../support/cluster.ts';
import { recordingLog } from '../support/log.ts';
import {
  type Env,
  MULTI_TENANT,
  nodeEnv,
  NXDOMAIN,
  OPERATOR_TOKEN,
  PEER_TOKEN,
  start,
  ticking,
} from '../support/node.ts';
import { register } from '../support/registration.ts';
import { describeEachStore, scratchFile } from '../support/scratch.ts';
import { manifestWire } from '../support/wires.ts';

const NAME = 'a.mesh.test';
const QUICK = { DMP_SYNC_INTERVAL: '0.2', DMP_SCRUB_INTERVAL: '1', DMP_HEARTBEAT_ENABLED: '0' };
const differences = (node, result: string, stream = 'records') =>
  node.metric(`dmp_sync_differences_total{stream="${stream}",result="${result}"}`);

async function withDatabase<T>(env: Env, work: (database: Database) => Promise<T>) {
  const database = await Database.open(readStoreConfig(env).database, recordingLog().log);
  return database.closeAfter(() => work(database));
}

function runSql(env: Env, ...statements: string[]) {
  return withDatabase(env, (database) =>
    database.write(async (tables) => {
      for (const statement of statements) await tables.raw(statement);
    }),
  );
}

describeEachStore('anti-entropy', (newStore) => {
  it('repairs records, tombstones and revocations in both directions', async () => {
    const envs = await clusterEnvs(2, { ...QUICK, ...MULTI_TENANT }, { newStore });
    const [a, b] = await Promise.all(envs.map(start));
    await untilInSync([a, b]);
    const { token } = (await register(a, 'alice@mesh.test')).json;
    await a.request('DELETE', '/v1/tokens/alice@mesh.test', { token: OPERATOR_TOKEN });
    for (const value of ['lost at a', 'lost at b', 'deleted']) await a.put(NAME, value);
    await a.delete(NAME, 'deleted');
    for (const [node, sibling] of [
      [a, b],
      [b, a],
    ]) {
      const { position } = (await a.status()).sync;
      await expect.poll(() => node.txt(NAME)).toEqual(['lost at a', 'lost at b']);
      await expect
        .poll(async () => (await node.status()).sync.peers[0].position)
        .toBe(sibling === a ? position : (await b.status()).sync.position);
    }
    await Promise.all([a.stop(), b.stop()]);

    await runSql(a.env, "delete from dmp_records where value = 'lost at a'");
    await runSql(
      b.env,
      "delete from dmp_records where value = 'lost at b'",
      // With no fingerprints, as release 0.1.0 stores rows, only a comparison can find these.
      "update dmp_records set value = 'deleted', fingerprint = null where value is null",
      `update dmp_credentials set body = replace(body, '"revokedAt":', '"revokedAt":0,"was":'),
       fingerprint = null`,
    );
    const nodes = await Promise.all(envs.map(start));
    await untilInSync(nodes);
    for (const node of nodes) expect(await node.txt(NAME)).toEqual(['lost at a', 'lost at b']);
    expect(await nodes[1].put('chunk-0000-ab.mesh.test', 'x', { token })).toBe(401);
    expect([
      await differences(nodes[0], 'repaired'),
      await differences(nodes[1], 'repaired'),
      await differences(nodes[1], 'repaired', 'credentials'),
    ]).toEqual([1, 2, 1]);
    expect(nodes[1].lines).toContainEqual(
      expect.objectContaining({ msg: 'found rows that this member lacked', repaired: 2 }),
    );
  });

  it.each([
    "value = 'damaged', fingerprint = null",
    'value = null',
    'clock = clock + 1',
    'expires_at = expires_at - 1',
    "name = 'b.mesh.test'",
  ])('drops a row that was altered with %s', async (change) => {
    const env = await nodeEnv({ ...newStore(), ...QUICK });
    const node = await start(env);
    for (const value of ['sound', 'to be damaged']) await node.put(NAME, value);
    await node.stop();
    await runSql(env, `update dmp_records set ${change} where value = 'to be damaged'`);

    const again = await start(env);
    expect(await again.txt(NAME)).toEqual(['sound']);
    const found = () => again.metric('dmp_store_scrubbed_rows_total{finding="damaged"}');
    await expect.poll(ticking([again], found)).toBe(1);
  });

  it.each([
    ['loses rows', ['delete from dmp_records']],
    ['has a value changed', ["update dmp_records set value = 'other' where value = 'x'"]],
    ['has a lifetime changed', ['update dmp_records set expires_at = 1, fingerprint = null']],
    [
      'goes back',
      ['delete from dmp_records', "update dmp_meta set value = '1' where key like '% position'"],
    ],
  ])('a lone node repairs from memory a database that %s', async (_, statements) => {
    const env = await nodeEnv({ ...newStore(), ...QUICK });
    const node = await start(env);
    await node.put(NAME, 'x');
    await runSql(env, ...statements);
    const written = () => node.metric('dmp_store_scrubbed_rows_total{finding="lost"}');
    await expect.poll(ticking([node], written)).toBe(1);
    await node.stop();
    expect(await (await start(env)).txt(NAME)).toEqual(['x']);
  });

  it('keeps a lower manifest out after its database has gone back', async () => {
    const [lower, higher] = [manifestWire({ seq: 1n }), manifestWire({ seq: 2n })];
    const env = await nodeEnv({ ...newStore(), DMP_CLUSTER_FILE: scratchFile(higher) });
    const node = await start(env);
    await runSql(env, `update dmp_meta set value = '${lower}' where key = 'manifest'`);
    const stored = () => withDatabase(env, (database) => database.getMeta('manifest'));
    await expect.poll(ticking([node], stored)).toBe(higher);
  });

  it('moves rows that were written a day ahead back to where stock takes them', async () => {
    const env = await nodeEnv({ ...newStore(), DMP_SYNC_PEER_TOKEN: PEER_TOKEN });
    const first = await start(env);
    await first.put('before.mesh.test', 'x');
    await first.stop();
    const dayMs = 1024 * 86_400_000;
    await runSql(
      env,
      `update dmp_records set position = position + ${dayMs}`,
      `update dmp_meta set value = (select max(position) from dmp_records) || ''
       where key = 'dmp_records position'`,
    );

    // On PostgreSQL, a second replica has to follow the move.
    const node = await start(env);
    const other = env.DMP_DATABASE_URL
      ? await start(nodeEnv({ ...env, ...(await ports()) }))
      : node;
    await node.put('after.mesh.test', 'x');
    const digest = async () =>
      (await node.request('GET', '/v1/sync/digest', { token: PEER_TOKEN })).json.records;
    expect(await digest()).toHaveLength(2);
    await other.delete('before.mesh.test');
    await other.put(NAME, 'x');
    const entries = await digest();
    expect(entries.map(({ name }) => name)).toEqual(['after.mesh.test', NAME]);
    for (const { ts } of entries) expect(ts).toBeLessThan(Date.now() + 5000);
    expect(await node.txt(NAME)).toEqual(['x']);
  });
});

async function ports() {
  const { DMP_HTTP_PORT, DMP_DNS_PORT, DMP_ADMIN_PORT } = await nodeEnv();
  return { DMP_HTTP_PORT, DMP_DNS_PORT, DMP_ADMIN_PORT };
}

describe('anti-entropy', () => {
  it('fetches a value that it refuses only once, and counts no write on its way', async () => {
    const [a, b] = await startCluster(2, QUICK);
    await a.put('id-ab.mesh.test', 'does not verify');
    await expect.poll(() => differences(b, 'refused')).toBe(1);
    const requests = () => a.metric('dmp_http_requests_total{method="POST",status="200"}');
    const before = await requests();
    for (let index = 0; (await requests()) < before + 100; index++) {
      await a.put(`n${index}.mesh.test`, 'x');
    }
    expect([await differences(b, 'refused'), await differences(b, 'repaired')]).toEqual([1, 0]);
  });

  it('brings back more rows that fall due in one second than one listing holds', async () => {
    const count = MAX_LISTED_ROWS + 100;
    const envs = await clusterEnvs(2, QUICK);
    await storeMail(envs[0], MAX_LISTED_ROWS, (index) => ({ name: `n${index}.test`, value: 'x' }));
    await runSql(
      envs[0],
      `insert into dmp_records select position - 1024, 'more' || name, hash, value, expires_at,
       keep_until, clock, origin, writer, null from dmp_records limit 100`,
    );
    const [a, b] = await Promise.all(envs.map(start));
    await untilInSync([a, b]);
    await b.stop();
    await runSql(b.env, 'delete from dmp_records');

    const emptied = await start(b.env);
    await untilInSync([emptied]);
    expect([await emptied.metric('dmp_records'), await differences(emptied, 'repaired')]).toEqual([
      count,
      count,
    ]);
  });

  it('lets members with different limits hold the same values', async () => {
    const [first, second] = await clusterEnvs(2, QUICK);
    const strict = { DMP_MAX_VALUE_BYTES: '10', DMP_MAX_TTL: '10' };
    const [a, b] = [await start(first), await start({ ...second, ...strict })];
    await a.put(NAME, 'longer than ten bytes', { ttl: 3600 });
    await expect.poll(() => b.txt(NAME)).toHaveLength(1);
    for (const node of [a, b]) node.skip(1800);
    expect(await b.txt(NAME)).toHaveLength(1);
    await b.delete(NAME);
    await expect.poll(() => a.txt(NAME)).toEqual(NXDOMAIN);
  });
});
