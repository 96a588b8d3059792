import { existsSync, readdirSync, readFileSync, statSync } from 'node:fs';
import { join } from 'node:path';
import { Readable } from 'node:stream';
import { describe, expect, it, onTestFinished } from 'vitest';
import { CredentialStore } from '../../node/auth/credential-store.ts';
import { backUp } from '../../node/backup/backup.ts';
import { decodeBackup } from '../../node/backup/format.ts';
import { readLines } from '../../node/backup/lines.ts';
import { restoreBackup } from '../../node/backup/restore.ts';
import { readStoreConfig } from '../../node/config.ts';
import { Database } from '../../node/db/database.ts';
import { RecordStore } from '../../node/records/store.ts';
import { accept } from '../../protocol/parsed.ts';
import { systemClock } from '../../runtime/clock.ts';
import { DMP, dmp, run } from '../support/cli.ts';
import { FakeClock } from '../support/clock.ts';
import { clusterEnvs, outlastGrace, startCluster, untilInSync } from '../support/cluster.ts';
import { recordingLog } from '../support/log.ts';
import { describeUnless } from '../support/needs.ts';
import {
  gossipEnv,
  MULTI_TENANT,
  nodeEnv,
  OPERATOR_TOKEN,
  PEER_TOKEN,
  start,
} from '../support/node.ts';
import { register } from '../support/registration.ts';
import {
  describeEachStore,
  missingPostgres,
  newPostgres,
  newSqlite,
  scratchFile,
  scratchFolder,
} from '../support/scratch.ts';
import { heartbeatWire } from '../support/wires.ts';

const NAME = 'a.mesh.test';
const SHARED_NAME = 'chunk-0001-0123456789ab.mesh.test';
/** Never make this again: it stands for the backups that users already have. */
const FIXTURE = readFileSync(new URL('fixtures/version-1.backup', import.meta.url), 'utf8');
const { log } = recordingLog();

const decode = (content: string | Buffer) =>
  decodeBackup(readLines(Readable.from([Buffer.from(content)])));

async function backupOf(env, { afterEachPiece = async () => {} } = {}) {
  let text = '';
  const write = async (pieces) => {
    for await (const piece of pieces) {
      text += piece;
      await afterEachPiece();
    }
  };
  await backUp(readStoreConfig(env).database, write, { clock: systemClock, log });
  return text;
}

async function restore(text: string, env, { otherCluster = false, clock = systemClock } = {}) {
  return restoreBackup(
    await decode(text),
    { ...readStoreConfig(env), otherCluster },
    { clock, log },
  );
}

async function openStore(env, clock = systemClock) {
  const config = readStoreConfig(env);
  const database = await Database.open(config.database, log);
  onTestFinished(() => database.close());
  const deps = { database, clock, limits: config.limits };
  return { records: await RecordStore.open(deps), credentials: await CredentialStore.open(deps) };
}

describeUnless(missingPostgres(), 'dmp backup and dmp restore', () => {
  it('move a live node from SQLite to a live one on PostgreSQL, and back', async () => {
    const first = await start(gossipEnv('n0', MULTI_TENANT));
    await first.put(NAME, 'é😀 \\ \u2028');
    await first.put('gone.mesh.test', 'x');
    await first.delete('gone.mesh.test');
    await first.ping(heartbeatWire('peer'));
    const { token } = (await register(first, 'alice@mesh.test')).json;

    const second = await start(gossipEnv('n0', { ...MULTI_TENANT, ...newPostgres() }));
    await second.put('newer.mesh.test', 'x');
    const epochOf = async (node) => (await node.status()).sync.position.split(':')[0];
    const oldEpoch = await epochOf(second);
    const made = await dmp(['backup'], { env: first.env });
    expect(made).toMatchObject({ code: 0, stdout: expect.stringMatching(/^[ -~\n]+$/) });
    const restored = await dmp(['restore', '-', '--json'], { env: second.env, input: made.stdout });
    expect(JSON.parse(restored.stdout)).toMatchObject({
      records: { found: 2, added: 2 },
      credentials: { added: 1 },
      heartbeats: { added: 1 },
    });
    await expect.poll(() => second.seen()).toHaveLength(1);
    await expect.poll(() => second.txt(NAME)).toHaveLength(1);
    expect([oldEpoch, await epochOf(first)]).not.toContain(await epochOf(second));

    const file = join(scratchFolder(), 'mesh.backup');
    expect((await dmp(['backup', file], { env: second.env })).code).toBe(0);
    expect(statSync(file).mode & 0o777).toBe(0o600);
    const env = await gossipEnv('n0', MULTI_TENANT);
    expect((await dmp(['restore', file], { env })).stdout).toMatch(/records +3 +3/);

    for (const node of [second, await start(env)]) {
      const read = await node.request('GET', `/v1/records/${NAME}`, { token: OPERATOR_TOKEN });
      expect(read.json.values).toEqual(['é😀 \\ \u2028']);
      expect(await node.txt('newer.mesh.test')).toEqual(['x']);
      expect((await node.ask('gone.mesh.test')).rcode).toBe('NXDOMAIN');
      expect(await node.put(SHARED_NAME, 'x', { token })).toBe(201);
      expect((await register(node, 'alice@mesh.test', 'mallory')).status).toBe(409);
      expect(await node.seen()).toEqual(['http://peer.localhost:9']);
    }
  });
});

describeEachStore('a backup', (newStore) => {
  it('shows one moment, while writes go on', async () => {
    const env = newStore();
    const { records } = await openStore(env);
    const setAll = (value: string) =>
      records.edit((transaction) => {
        for (let index = 0; index < 1100; index++) {
          transaction.add({ name: `r${index}.test`, value, ttl: 600, writer: '' });
        }
        return accept(undefined);
      });
    await setAll('v0');
    let version = 0;
    const afterEachPiece = async () => void (await setAll(`v${++version}`));
    const backup = await decode(await backupOf(env, { afterEachPiece }));

    const values = new Set(backup.records.map(({ value }) => value));
    expect(backup.records).toHaveLength(1100 * values.size);
    expect(values.size).toBeLessThanOrEqual(2);
    expect(version).toBeGreaterThan(3);
  });

  it('of a store that is not there is an error, and makes none', async () => {
    const env = newStore();
    for (const attempt of [1, 2]) {
      await expect(backupOf(env), `attempt ${attempt}`).rejects.toThrow(
        /ENOENT|no node has stored/,
      );
    }
  });

  it('in version 1 of the format is read, and undoes no later delete', async () => {
    const env = newStore();
    const clock = new FakeClock(Date.parse((await decode(FIXTURE)).createdAt));
    expect(await restore(FIXTURE, env, { clock })).toMatchObject({
      records: { added: 2 },
      credentials: { added: 3 },
      heartbeats: { added: 1 },
    });
    const { records, credentials } = await openStore(env, clock);
    expect(records.index.live(NAME, clock.now())).toMatchObject([{ value: 'héllo' }]);
    expect(credentials.ofUser('alice').map(({ kind }) => kind)).toEqual(['token', 'tsig']);
    expect(credentials.ofUser('bob')).toEqual([]);
    expect(await decode(await backupOf(env))).toMatchObject({ manifest: expect.any(String) });

    await records.edit((transaction) => accept(transaction.remove(NAME)));
    expect(await restore(FIXTURE, env, { clock })).toMatchObject({ records: { added: 0 } });
  });
});

describe('a restored member', () => {
  it('withholds, denies nothing and does not vote until a sibling has told it what was removed', async () => {
    const [a, b] = await startCluster(2, MULTI_TENANT);
    await a.put(NAME, 'deleted');
    await a.put(NAME, 'kept');
    const { token } = (await register(a, 'alice@mesh.test')).json;
    // Without one, `put` would write as the operator.
    expect(token).toBeDefined();
    const backup = await backupOf(a.env);
    await a.delete(NAME, 'deleted');
    await a.request('DELETE', '/v1/tokens/alice@mesh.test', { token: OPERATOR_TOKEN });
    await expect.poll(() => b.txt(NAME)).toEqual(['kept']);
    await Promise.all([a.stop(), b.stop()]);

    // It comes back empty, as a pod does, and is restored while it runs.
    const env = { ...a.env, ...newSqlite() };
    const running = await start(env);
    await outlastGrace(running);
    await expect.poll(async () => (await running.ask(NAME)).rcode).toBe('NXDOMAIN');
    await restore(backup, env);
    await expect.poll(() => running.metric('dmp_records')).toBe(2);

    async function expectWithheld(node) {
      await expect.poll(async () => (await node.status()).sync.peers[0].error).not.toBeNull();
      expect((await node.status()).sync).toMatchObject({ caughtUp: false, voting: false });
      for (const name of [NAME, 'absent.mesh.test']) {
        expect((await node.ask(name)).rcode).toBe('SERVFAIL');
      }
      expect([
        await node.put(SHARED_NAME, 'x', { token }),
        (await node.request('GET', `/v1/records/${NAME}`, { token: OPERATOR_TOKEN })).status,
        (await node.request('GET', '/v1/sync/digest', { token: PEER_TOKEN })).status,
      ]).toEqual([503, 503, 503]);
      expect(await node.txt('cluster.mesh.test')).toHaveLength(1);
    }
    await expectWithheld(running);
    await running.stop();
    const restarted = await start(env);
    await expectWithheld(restarted);

    const nodes = [restarted, await start(b.env)];
    await untilInSync(nodes);
    for (const node of nodes) {
      expect(await node.txt(NAME)).toEqual(['kept']);
      expect(await node.put(SHARED_NAME, 'x', { token })).toBe(401);
    }
  });

  it('fills a cluster that has lost every store', async () => {
    const lost = await start(nodeEnv());
    await lost.put(NAME, 'x');
    const nodes = await startCluster(2);
    await restore(await backupOf(lost.env), nodes[0].env);
    for (const node of nodes) await expect.poll(() => node.txt(NAME)).toEqual(['x']);
    await untilInSync(nodes);
  });
});

describe('a backup file', () => {
  it('may have been through a shell that changes text', async () => {
    const crlf = `\uFEFF${FIXTURE.replaceAll('\n', ' \r\n')} `;
    const expected = await decode(FIXTURE);
    for (const bytes of [Buffer.from(crlf), Buffer.from(crlf, 'utf16le')]) {
      const oneByOne = Readable.from([...bytes].map((byte) => Buffer.of(byte)));
      expect(await decodeBackup(readLines(oneByOne))).toEqual(expected);
    }
  });

  it('is refused wherever it is cut', async () => {
    for (let end = FIXTURE.indexOf('\n'); end < FIXTURE.length - 1; end += 7) {
      await expect(decode(FIXTURE.slice(0, end))).rejects.toThrow('cut short');
    }
  });

  it.each([
    ['it is empty', ''],
    ['not made by `dmp backup`', `SQLite format 3\0${'\0'.repeat(2_000_000)}`],
    ['use a later release', FIXTURE.replace('"version":1', '"version":2')],
    ['its checksum is wrong', FIXTURE.replace('llo', 'lla')],
    ['its checksum is wrong', FIXTURE.replace(/^\{"credential.*\n/m, '')],
    ['damaged at line 3', FIXTURE.replace('"credential"', '"other"')],
    ['goes on after its end', FIXTURE + FIXTURE],
  ])('is refused: %s', async (message, content) => {
    await expect(decode(content)).rejects.toThrow(message);
  });

  it('that is of another cluster, or does not fit, changes nothing', async () => {
    const [env] = await clusterEnvs(1);
    const node = await start(env);
    await node.put(NAME, 'x'.repeat(2000));
    const backup = await backupOf(env);
    const { position } = (await node.status()).sync;

    // The first knows its cluster from its settings, and the second from its store.
    for (const target of [env, { DMP_DB_PATH: env.DMP_DB_PATH }]) {
      await expect(restore(FIXTURE, target)).rejects.toThrow('another cluster: old.test');
    }
    const small = await start(nodeEnv({ DMP_MAX_STORE_BYTES: '1000' }));
    const before = (await backupOf(small.env)).split('\n').length;
    await expect(restore(backup, small.env)).rejects.toThrow('does not fit');
    expect((await backupOf(small.env)).split('\n')).toHaveLength(before);
    await node.stop();
    expect((await (await start(env)).status()).sync.position).toBe(position);

    await restore(FIXTURE, env, { otherCluster: true });
    const merged = await decode(await backupOf(env));
    expect([merged.manifest, merged.credentials.length]).toEqual([
      (await decode(backup)).manifest,
      3,
    ]);
  });

  it('that is bad makes no store, and one that cannot be written is a failure', async () => {
    const env = newSqlite();
    const cut = await dmp(['restore', scratchFile(FIXTURE.slice(0, -20))], { env });
    expect(cut).toMatchObject({ code: 1, stderr: expect.stringContaining('cut short') });
    expect(existsSync(env.DMP_DB_PATH)).toBe(false);

    await openStore(env);
    const folder = scratchFolder();
    const shell = (script: string) =>
      run('sh', ['-c', `"$0" "$1" ${script}`, process.execPath, DMP], { env, cwd: folder });
    expect((await shell('backup > out')).code).toBe(0);
    expect(statSync(join(folder, 'out')).mode & 0o777).toBe(0o600);
    expect(await shell('backup out')).toMatchObject({
      code: 1,
      stderr: expect.stringContaining('exists'),
    });
    expect(await shell('backup absent/out')).toMatchObject({
      code: 1,
      stderr: expect.stringContaining('not complete'),
    });
    expect(readdirSync(folder)).toEqual(['out']);
  });
});
