import { expect, it, onTestFinished, vi } from 'vitest';
import { readStoreConfig } from '../../node/config.ts';
import { Database } from '../../node/db/database.ts';
import { Scrubber } from '../../node/db/scrubber.ts';
import { RecordStore } from '../../node/records/store.ts';
import { accept } from '../../protocol/parsed.ts';
import { dmp } from '../support/cli.ts';
import { FakeClock } from '../support/clock.ts';
import { startCluster, untilInSync } from '../support/cluster.ts';
import { recordingLog } from '../support/log.ts';
import { describeUnless } from '../support/needs.ts';
import {
  MULTI_TENANT,
  type NodeClient,
  nodeEnv,
  NXDOMAIN,
  OPERATOR_TOKEN,
  start,
  ticking,
} from '../support/node.ts';
import { register } from '../support/registration.ts';
import { describeEachStore, missingPostgres, newPostgres, newSqlite } from '../support/scratch.ts';
import { chunkWire } from '../support/wires.ts';

const MALLORY = 'mallory@mesh.test';
const SMALL = { ...MULTI_TENANT, DMP_MAX_STORE_BYTES: '4000' };
const token = OPERATOR_TOKEN;

const chunkName = (index: number) => `chunk-${index}-0123456789ab.mesh.test`;
const write = (node: NodeClient, index: number, user) =>
  node.put(chunkName(index), chunkWire('x'), user);
const purge = (node: NodeClient, which = MALLORY, options = { token }) =>
  node.request('POST', `/v1/tokens/${which}/purge`, options);
const bytesAt = (node: NodeClient) => node.metric('dmp_record_bytes');

/** Leaves values and a tombstone. */
async function fillStore(node: NodeClient) {
  const mallory = (await register(node, MALLORY)).json;
  await write(node, 1, mallory);
  await node.delete(chunkName(1));
  for (let index = 2; (await write(node, index, mallory)) === 201; index++);
  return mallory;
}

async function namesOnDisk({ env }: NodeClient) {
  const database = await Database.open(readStoreConfig(env).database, recordingLog().log);
  return database.closeAfter(() => database.read((tables) => tables('dmp_records').pluck('name')));
}

describeEachStore('a purge', (newStore) => {
  it("frees the user's room at once, in memory and on disk, and nobody else's", async () => {
    const node = await start(nodeEnv({ ...SMALL, ...newStore() }));
    const alice = (await register(node, 'alice@mesh.test')).json;
    await write(node, 0, alice);
    const alicesBytes = await bytesAt(node);
    const mallory = await fillStore(node);
    const freedBytes = (await bytesAt(node)) - alicesBytes;
    expect(await write(node, 100, alice)).toBe(507);

    expect((await purge(node, MALLORY, mallory)).status).toBe(401);
    expect((await purge(node, 'nobody@mesh.test')).status).toBe(404);
    expect((await purge(node)).json).toMatchObject({ revoked: [expect.any(String)], freedBytes });
    expect([await bytesAt(node), await namesOnDisk(node)]).toEqual([alicesBytes, [chunkName(0)]]);
    expect([await write(node, 100, alice), await write(node, 2, mallory)]).toEqual([201, 401]);
    expect((await node.request('GET', '/v1/tokens', { token })).json.credentials).toHaveLength(2);

    expect(await write(node, 2, (await register(node, MALLORY)).json)).toBe(201);
    await node.stop();
    expect(await (await start(node.env)).metric('dmp_records')).toBe(3);
  });
});

it('reaches every member, one that was away too, whose rows do not come back', async () => {
  const [a, b, c] = await startCluster(3, SMALL);
  await fillStore(a);
  await expect.poll(() => bytesAt(c)).toBe(await bytesAt(a));
  await c.stop();
  expect((await purge(b)).json).toMatchObject({ reached: 2, members: 3 });
  expect([await bytesAt(a), await bytesAt(b)]).toEqual([0, 0]);

  const nodes = [a, b, await start(c.env)];
  await untilInSync(nodes);
  for (const node of nodes) {
    await expect.poll(ticking(nodes, () => namesOnDisk(node))).toEqual([]);
    expect(await node.txt(chunkName(2))).toEqual(NXDOMAIN);
  }
});

it('takes rows that a sibling whose clock is ahead has written', async () => {
  const [a, b] = await startCluster(2, SMALL);
  const mallory = (await register(a, MALLORY)).json;
  b.shiftDate(120);
  await write(b, 1, mallory);
  await expect.poll(() => bytesAt(a)).toBeGreaterThan(0);
  await purge(a);
  expect([await bytesAt(a), await bytesAt(b)]).toEqual([0, 0]);
});

it('leaves no trace in the digest, and no stray rows for the scrubber', async () => {
  const config = readStoreConfig(newSqlite());
  const [clock, { log }] = [new FakeClock(), recordingLog()];
  const database = await Database.open(config.database, log);
  onTestFinished(() => database.close());
  const open = () => RecordStore.open({ database, clock, limits: config.limits });
  const [records, unaware] = [await open(), await open()];
  const add = (value: string) =>
    unaware.edit((transaction) =>
      accept(transaction.add({ name: chunkName(1), value, ttl: 100, writer: 'mallory' })),
    );

  await add('before');
  await records.log.refresh();
  records.purge(new Map([['mallory', clock.now()]]));
  await add('in flight');
  await records.log.refresh();
  expect(records.log.digest.sums({ afterSlot: 0, depth: 0, parents: [0] }).size).toBe(0);

  const repairs = { inc: vi.fn() };
  const scrubber = new Scrubber({ clock, log, database, changeLog: records.log, repairs }, 0);
  const stop = new AbortController();
  const scrubbing = scrubber.task(stop.signal);
  await clock.advance(1000);
  stop.abort();
  await scrubbing;
  expect(repairs.inc).not.toHaveBeenCalled();
});

describeUnless(missingPostgres(), 'a purge at one replica', () => {
  it('frees the room at the other', async () => {
    const store = { ...SMALL, ...newPostgres() };
    const [first, second] = [await start(nodeEnv(store)), await start(nodeEnv(store))];
    await fillStore(first);
    await expect.poll(() => bytesAt(second)).toBeGreaterThan(0);
    await purge(first);
    await expect.poll(() => bytesAt(second)).toBe(0);
  });
});

it('is made by `dmp token` for a user who was revoked before, and outlasts a restore', async () => {
  const node = await start(nodeEnv(SMALL));
  const { env } = node;
  await fillStore(node);
  const backup = (await dmp(['backup'], { env })).stdout;
  const bytes = await bytesAt(node);
  await node.request('DELETE', `/v1/tokens/${MALLORY}`, { token });
  expect((await dmp(['token', 'revoke', MALLORY, '--purge'], { env })).stdout).toBe(
    `Already revoked or expired\nPurged ${bytes} bytes of records\n`,
  );

  const restored = await dmp(['restore', '-', '--json'], { env, input: backup });
  expect(JSON.parse(restored.stdout).records).toMatchObject({ added: 0 });
  expect(await namesOnDisk(node)).toEqual([]);
});
