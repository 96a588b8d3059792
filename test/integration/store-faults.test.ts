// A database that is up, but is locked, slow or refuses writes.
import Sqlite from 'better-sqlite3';
import { text } from 'node:stream/consumers';
import { setTimeout } from 'node:timers/promises';
import pg from 'pg';
import { expect, inject, it, onTestFinished } from 'vitest';
import { backUp } from '../../node/backup/backup.ts';
import { readStoreConfig } from '../../node/config.ts';
import { systemClock } from '../../runtime/clock.ts';
import { add, exchange, signed, updatePacket } from '../support/dns.ts';
import { recordingLog } from '../support/log.ts';
import { describeUnless } from '../support/needs.ts';
import { gossipEnv, MULTI_TENANT, nodeEnv, start, ticking } from '../support/node.ts';
import { register, registerKey } from '../support/registration.ts';
import { missingPostgres, newPostgres } from '../support/scratch.ts';
import { heartbeatWire } from '../support/wires.ts';

type Node = Awaited<ReturnType<typeof start>>;

const NAME = 'a.mesh.test';
const SETTINGS = { ...MULTI_TENANT, DMP_TSIG_LOOSE_SCOPE: '1' };
const PROMISED_MS = 4000;

async function healthOf(node: Node) {
  const { status } = await node.request('GET', '/health');
  return [status, await node.metric('dmp_store_up'), (await node.status()).storeError];
}

async function expectDown(node: Node, reason: RegExp) {
  const reported = [503, 0, expect.stringMatching(reason)];
  await expect.poll(ticking([node], () => healthOf(node))).toEqual(reported);
  const line = expect.objectContaining({ level: 'warn', error: expect.stringMatching(reason) });
  await expect.poll(ticking([node], () => node.lines)).toContainEqual(line);
  expect(await node.txt(NAME)).toEqual(['before']);
}

async function expectRecovery(node: Node) {
  await expect.poll(ticking([node], () => healthOf(node))).toEqual([200, 1, null]);
  expect(await node.put(NAME, 'after')).toBe(201);
}

/** Starts a request after a delay. Gives its answer, or else how late that was. */
async function inTime(delayMs: number, request: () => Promise<unknown>) {
  await setTimeout(delayMs);
  const began = performance.now();
  const answer = await request();
  const tookMs = performance.now() - began;
  return tookMs < PROMISED_MS ? answer : `${answer} after ${tookMs} ms`;
}

/** Writes that queue behind the first, and one that comes just before the first gives up. */
async function expectQueueRefused(node: Node) {
  const writes = [0, 50, 50, 500, 2000].map((delayMs, index) =>
    inTime(delayMs, () => node.put(NAME, `queued ${index}`)),
  );
  expect(await Promise.all(writes)).toEqual([503, 503, 503, 503, 503]);
}

it('SQLite that another process has locked refuses writes in time, while DNS does not wait', async () => {
  const node = await start(nodeEnv());
  await node.put(NAME, 'before');
  const other = new Sqlite(node.env.DMP_DB_PATH);
  onTestFinished(() => void other.close());

  other.exec('begin immediate');
  const patient = node.put('b.mesh.test', 'x');
  await setTimeout(100);
  expect(await node.txt(NAME)).toEqual(['before']);
  other.exec('rollback');
  expect(await patient).toBe(201);

  other.exec('begin immediate');
  await expectQueueRefused(node);
  await expectDown(node, /locked/);
  other.exec('rollback');
  await expectRecovery(node);
  expect(await node.txt(NAME)).toEqual(['after', 'before']);
});

describeUnless(missingPostgres(), 'PostgreSQL', () => {
  /** A node with a role of its own, and a superuser's session in its schema. */
  async function setUp() {
    const role = newPostgres().DMP_DATABASE_SCHEMA;
    const admin = new pg.Client(inject('postgresUrl'));
    await admin.connect();
    await admin.query(`create role ${role} login; create schema authorization ${role}`);
    await admin.query(`set search_path = ${role}`);
    const store = {
      DMP_DATABASE_URL: inject('postgresUrl').replace('dmp@', `${role}@`),
      DMP_DATABASE_SCHEMA: role,
    };
    const node = await start(gossipEnv('n0', { ...store, ...SETTINGS }));
    onTestFinished(() => admin.end());
    await node.put(NAME, 'before');
    return { node, admin, role, store };
  }

  const trigger = (body: string) => `
    create function fault() returns trigger language plpgsql as $$ begin ${body}; return new; end $$;
    create trigger fault before insert on dmp_records for each row execute function fault()`;

  it('with locked tables refuses every kind of write in time, while a start and a backup wait', async () => {
    const { node, admin, role, store } = await setUp();
    const { key } = await registerKey(node, 'alice@mesh.test');
    await admin.query(`alter role ${role} set statement_timeout = 500`);
    await admin.query('begin; lock table dmp_records, dmp_credentials, dmp_peers');

    const starting = start(nodeEnv(store));
    const runtime = { clock: systemClock, log: recordingLog().log };
    const backup = backUp(readStoreConfig(store).database, text, runtime);
    const update = signed(updatePacket('mesh.test', [add(NAME, 'by UPDATE')]), key);
    const [answers] = await Promise.all([
      Promise.all([
        inTime(100, async () => (await exchange(node.dnsPort, update, 'tcp')).rcode),
        inTime(100, async () => (await register(node, 'bob@mesh.test')).status),
        inTime(100, async () => (await node.ping(heartbeatWire('peer'))).status),
        inTime(100, () => node.delete(NAME)),
      ]),
      expectQueueRefused(node),
    ]);
    expect(answers).toEqual(['SERVFAIL', 503, 503, 503]);
    await expectDown(node, /timeout|within|more than/);

    await admin.query('rollback');
    expect(await backup).toMatchObject({ records: 1 });
    expect(await (await starting).txt(NAME)).toEqual(['before']);
    await expectRecovery(node);
    expect(await node.txt(NAME)).toEqual(['after', 'before']);
  });

  it.each([
    ['a locked row', "begin; select from dmp_meta where key = 'lock' for update", 'rollback'],
    [
      'a commit that hangs',
      trigger('perform pg_sleep(4)').replace(
        'trigger fault before insert on dmp_records',
        'constraint trigger fault after insert on dmp_records initially deferred',
      ),
      'drop function fault cascade',
    ],
  ])('with %s refuses writes in time', async (_, cause, remedy) => {
    const { node, admin } = await setUp();
    await admin.query(cause);
    await expectQueueRefused(node);
    await expectDown(node, /timeout|within|more than/);
    await admin.query(remedy);
    await expectRecovery(node);
  });

  it('whose queries are each just in time still answers a queued write in time', async () => {
    const { node, admin } = await setUp();
    await admin.query(trigger('perform pg_sleep(2.1)'));
    const writes = [0, 200].map((ms) => inTime(ms, () => node.put(NAME, `slow ${ms}`)));
    expect(await Promise.all(writes)).toEqual([201, 503]);
  });

  it.each([['insert on dmp_records'], ['delete on dmp_credentials'], ['update on dmp_meta']])(
    'that revokes %s is noticed with no write',
    async (right) => {
      const { node, admin, role } = await setUp();
      await admin.query(`revoke ${right} from ${role}`);
      await expectDown(node, /permission denied/);
      await admin.query(`grant ${right} to ${role}`);
      await expectRecovery(node);
    },
  );

  it('loses the sessions that were opened while it was read-only', async () => {
    const { node, admin, role } = await setUp();
    await admin.query(`alter role ${role} set default_transaction_read_only = on`);
    await admin.query('select pg_terminate_backend(pid) from pg_stat_activity where usename = $1', [
      role,
    ]);
    await expectDown(node, /read-only/);
    expect(await node.put(NAME, 'refused')).toBe(503);
    await admin.query(`alter role ${role} reset default_transaction_read_only`);
    await expectRecovery(node);
  });

  it('loses a session that fails a write for any other reason, and tells', async () => {
    const { node, admin } = await setUp();
    // From now on, whichever session writes a record first can never write one again.
    await admin.query(
      'create sequence first_pid minvalue 0 start 0; grant all on first_pid to public',
    );
    await admin.query(
      trigger(`
        if (select last_value from first_pid) = 0 then
          perform setval('first_pid', pg_backend_pid());
        end if;
        if (select last_value from first_pid) = pg_backend_pid() then raise 'spoilt'; end if`),
    );
    expect(await node.put(NAME, 'refused')).toBe(503);
    expect(await healthOf(node)).toEqual([503, 0, 'spoilt']);
    expect(await node.put(NAME, 'after')).toBe(201);
  });
});
