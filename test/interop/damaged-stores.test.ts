// Real processes whose SQLite files are altered, put back, copied or restored.
import Sqlite from 'better-sqlite3';
import { cpSync, rmSync } from 'node:fs';
import { dirname, join } from 'node:path';
import { describe, expect, it } from 'vitest';
import { dmp } from '../support/cli.ts';
import { clusterEnvs } from '../support/cluster.ts';
import { type Env, MULTI_TENANT, type NodeClient, NXDOMAIN, spawnNode } from '../support/node.ts';
import { application, confirm, register } from '../support/registration.ts';
import {
  BRISK,
  DELETED,
  epochOf,
  History,
  logged,
  newToken,
  stopAll,
  syncOf,
  untilAllServe,
  untilLogged,
  untilNewIdentity,
  untilVerified,
  writeAs,
  writeNames,
} from '../support/repairs.ts';
import { newSqlite, scratchFolder } from '../support/scratch.ts';
import { CLUSTER_KEY } from '../support/wires.ts';

async function spawnAll(envs: Env[]) {
  const nodes = await Promise.all(envs.map(spawnNode));
  await untilVerified(nodes);
  return nodes;
}

function inStore<T>({ DMP_DB_PATH }: Env, work: (store: Sqlite.Database) => T) {
  const store = new Sqlite(DMP_DB_PATH, { fileMustExist: true });
  try {
    return work(store);
  } finally {
    store.close();
  }
}

/** Every row that users' requests made, without its position, which a repair changes. */
function contentsOf(env: Env) {
  const records = `select name, hash, value, expires_at from dmp_records
    where name not like 'slot-%' order by name, hash`;
  const credentials = `select id, body ->> 'subject', body ->> 'tokenHash', body ->> 'revokedAt' > 0
    from dmp_credentials order by id`;
  return inStore(env, (store) => [records, credentials].map((query) => store.prepare(query).all()));
}

function copyVolume(from: Env, to: Env) {
  rmSync(dirname(to.DMP_DB_PATH), { recursive: true });
  cpSync(dirname(from.DMP_DB_PATH), dirname(to.DMP_DB_PATH), { recursive: true });
}

describe('rows that are deleted or altered in the file', () => {
  /** Each statement, and the number of rows that it changes. */
  const DAMAGE = {
    "delete from dmp_records where name between 'late-0' and 'late-5'": 5,
    "update dmp_records set value = 'altered' where name like 'late-9.%'": 1,
    "update dmp_records set expires_at = expires_at - 3600000 where name like 'late-8.%'": 1,
    [`update dmp_records set value = 'x', expires_at = expires_at + 1 where name = '${DELETED}'`]: 1,
    [`update dmp_credentials set body = json_set(body, '$.revokedAt', 0)
      where body ->> 'subject' like 'alice@%'`]: 1,
    [`update dmp_credentials set body = json_set(body, '$.tokenHash', hex(zeroblob(32)))
      where body ->> 'subject' like 'bob@%'`]: 1,
  };

  function damage(env: Env) {
    for (const [statement, rows] of Object.entries(DAMAGE)) {
      expect(inStore(env, (store) => store.prepare(statement).run()).changes).toBe(rows);
    }
  }

  async function withHistory(settings: Env) {
    const nodes = await spawnAll(await clusterEnvs(2, settings));
    const history = new History();
    await history.beforeCopy(nodes[1]);
    await history.afterCopy(nodes[1]);
    await history.untilKnownTo(nodes);
    return { nodes, history, intact: contentsOf(nodes[0].env) };
  }

  it('are put right under a running member within a minute, at the default intervals', async () => {
    const { nodes, history, intact } = await withHistory(MULTI_TENANT);
    const [member] = nodes;
    damage(member.env);
    await history.untilKnownTo(nodes);

    await expect
      .poll(() => contentsOf(member.env), { timeout: 60_000, interval: 500 })
      .toEqual(intact);
    const message = 'repaired rows that were wrong on disk';
    await untilLogged(member, message, { table: 'dmp_records', damaged: 3, lost: 8 });
    await untilLogged(member, message, { table: 'dmp_credentials', damaged: 2, lost: 2 });
    expect(await member.metric('dmp_store_scrubbed_rows_total{finding="damaged"}')).toBe(5);
    await history.untilKnownTo(nodes);
    await untilVerified(nodes);
  });

  it('are fetched from a sibling when the member was stopped', async () => {
    const { nodes, history, intact } = await withHistory(BRISK);
    const [member, sibling] = nodes;
    await stopAll([member]);
    damage(member.env);

    const restarted = await spawnNode(member.env);
    expect(await restarted.txt('late-9.mesh.test')).not.toEqual(['altered']);
    await untilNewIdentity(restarted, 'damaged');
    await history.untilKnownTo([restarted, sibling]);
    await untilVerified([restarted, sibling]);
    for (const { env } of nodes) await expect.poll(() => contentsOf(env)).toEqual(intact);
  });

  it('are found by comparison when they leave no trace in the file', async () => {
    const { nodes, history } = await withHistory(BRISK);
    const [member, sibling] = nodes;
    await stopAll([member]);
    inStore(member.env, (store) =>
      store.exec("delete from dmp_records where name like 'late-%'; delete from dmp_credentials"),
    );

    const restarted = await spawnNode(member.env);
    for (const [stream, repaired] of Object.entries({ records: 10, credentials: 2 })) {
      await untilLogged(restarted, 'found rows that this member lacked', { stream, repaired });
      const series = `dmp_sync_differences_total{stream="${stream}",result="repaired"}`;
      expect(await restarted.metric(series)).toBe(repaired);
    }
    await history.untilKnownTo([restarted, sibling]);
    await untilVerified([restarted, sibling]);
  });
});

describe('a copy of a volume', () => {
  it('is noticed and brought up to date when it is put back under a stopped member', async () => {
    const [member, sibling] = await spawnAll(await clusterEnvs(2, BRISK));
    const history = new History();
    await history.beforeCopy(member);
    await stopAll([member]);
    const snapshot = newSqlite();
    copyVolume(member.env, snapshot);

    const second = await spawnNode(member.env);
    await untilVerified([second, sibling]);
    await history.afterCopy(second);
    await history.untilKnownTo([sibling]);
    await stopAll([second]);
    copyVolume(snapshot, member.env);

    const third = await spawnNode(member.env);
    await untilNewIdentity(third, 'reverted');
    await history.untilKnownTo([third, sibling]);
    await untilAllServe([sibling], await writeNames(third, 'after', 3));
    await untilVerified([third, sibling]);
  });

  /** Every member is asked for the name at once, each by another key. Gives how many got it. */
  async function race(nodes: NodeClient[], user: string) {
    const applications = await Promise.all(
      nodes.map((node, key) => application(node, `${user}@mesh.test`, `${user} ${key}`)),
    );
    const answers = await Promise.all(nodes.map((node, key) => confirm(node, applications[key])));
    return answers.filter(({ status }) => status === 200).length;
  }

  it.each([
    ['that names its owner', 'select 1'],
    ['of release 0.1.0, which names no owner', "delete from dmp_meta where key = 'owner'"],
  ])('%s gives three members an identity each', async (_, statement) => {
    const envs = await clusterEnvs(3, BRISK);
    const original = await spawnNode(envs[0]);
    const names = await writeNames(original, 'copied', 3);
    await stopAll([original]);
    inStore(envs[0], (store) => store.exec(statement));
    for (const env of envs.slice(1)) copyVolume(envs[0], env);

    const nodes = await Promise.all(envs.map(spawnNode));
    // Users do not wait for the members to sort themselves out.
    for (let user = 0; user < 5; user++) expect(await race(nodes, `early${user}`)).toBeLessThan(2);
    await untilVerified(nodes);
    for (let user = 0; user < 10; user++) expect(await race(nodes, `late${user}`)).toBeLessThan(2);

    expect(new Set(await Promise.all(nodes.map(epochOf))).size).toBe(3);
    const renewed = nodes.filter((node) => logged(node, 'the store has a new identity').length > 0);
    expect(renewed.length).toBeGreaterThanOrEqual(2);
    for (const node of renewed) await untilNewIdentity(node, 'copied');
    await newToken(nodes[1], 'alice');
    expect((await register(nodes[2], 'alice@mesh.test', 'another key')).status).toBe(409);
    await untilAllServe(nodes, [...names, ...(await writeNames(nodes[2], 'after', 3))]);
  });
});

describe('the only survivor, restored from a backup', () => {
  it('says why it serves nothing, until `dmp restore --release`', async () => {
    const nodes = await spawnAll(await clusterEnvs(2, BRISK));
    const names = await writeNames(nodes[0], 'saved', 3);
    const token = await newToken(nodes[0], 'alice');
    const backup = join(scratchFolder(), 'backup');
    expect(await dmp(['backup', backup], { env: nodes[0].env })).toMatchObject({ code: 0 });
    await stopAll(nodes);

    // It comes back empty, as a pod does, and is restored while it runs.
    const env = { ...nodes[0].env, ...newSqlite() };
    const survivor = await spawnNode(env);
    expect(await dmp(['restore', backup], { env })).toMatchObject({ code: 0 });
    const remedy = expect.stringContaining('dmp restore --release');
    await untilLogged(survivor, 'the store is quarantined', { level: 'warn', problem: remedy });
    expect(await survivor.txt(names[0])).toEqual({ rcode: 'SERVFAIL' });
    expect(await survivor.request('GET', '/health')).toMatchObject({
      status: 503,
      json: { store: 'quarantined', reason: remedy },
    });
    expect(await syncOf(survivor)).toMatchObject({ quarantined: true, caughtUp: false });
    expect(await survivor.metric('dmp_store_quarantined')).toBe(1);
    const server = `127.0.0.1:${survivor.dnsPort}`;
    const doctor = await dmp([
      'doctor',
      'mesh.test',
      '--key',
      CLUSTER_KEY.publicKey,
      '--server',
      server,
    ]);
    expect.soft(doctor).toMatchObject({ code: 2, stdout: remedy });

    expect(await dmp(['restore', '--release'], { env })).toMatchObject({
      code: 0,
      stderr: expect.stringContaining('the store is released'),
    });
    await untilAllServe([survivor], names);
    await expect.poll(() => survivor.txt('absent.mesh.test')).toEqual(NXDOMAIN);
    expect(await writeAs(survivor, token)).toBe(201);
    expect((await survivor.request('GET', '/health')).status).toBe(200);
    await untilLogged(survivor, 'the quarantine has ended');

    await stopAll([survivor]);
    await untilAllServe([await spawnNode(env)], names);
  });
});
