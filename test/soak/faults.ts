// What goes wrong in a soak. Each fault mends what it broke.
import Sqlite from 'better-sqlite3';
import { randomUUID } from 'node:crypto';
import { join } from 'node:path';
import { setTimeout } from 'node:timers/promises';
import { expect } from 'vitest';
import { HOUR } from '../../protocol/time.ts';
import { manifestOf } from '../support/cluster.ts';
import type { WallClock } from '../support/faketime.ts';
import type { Fleet, Partition } from '../support/fleet.ts';
import { pick, type Random } from '../support/random.ts';
import { logged, syncOf, untilVerified } from '../support/repairs.ts';
import { replaceFile, scratchFolder } from '../support/scratch.ts';
import type { SmallDisk } from '../support/small-disk.ts';
import type { Ledger } from './ledger.ts';

/** It is never restarted, so that a leak has the whole run to show. */
export const SURVIVOR = 0;
export const MEMBERS = [SURVIVOR, 1, 2];
const MORTALS = MEMBERS.filter((member) => member !== SURVIVOR);
/** Its store is on the machine's own disk, where the test can reach it. */
const LAST = MEMBERS.at(-1);
/** Far below what members dispute, and below the time that the ledger's values have to spare. */
export const SMALL_STEP_SECONDS = 15;
export const CLOCK_DISPUTED = 'refusing writes until the clock is right';

/** `denials` are the answers that a name does not exist. What a member holds, it must serve. */
export type Excusable = 'all' | 'writes' | 'denials';

export interface Scene {
  fleet: Fleet;
  /** Of the first members. The last has the machine's own disk. */
  disks: SmallDisk[];
  clocks: WallClock[];
  ledger: Ledger;
  random: Random;
  /** How long the fault is to last. */
  ms: number;
  /** While `during` runs, those requests to the member may fail. */
  excuse(member: number, which: Excusable, during: () => Promise<void>): Promise<void>;
  /** While `during` runs, the member gets no requests, as if a load balancer had taken it out. */
  withoutClients(member: number, during: () => Promise<void>): Promise<void>;
  /** Waits until all members agree with all that has been acknowledged. */
  audit(): Promise<void>;
}

/** A member that has missed writes denies no name until it has caught up. */
function fallingBehind({ fleet, excuse }: Scene, member: number, during: () => Promise<void>) {
  return excuse(member, 'denials', async () => {
    await during();
    await expect.poll(() => syncOf(fleet.nodes[member])).toMatchObject({ caughtUp: true });
  });
}

function restart(scene: Scene, signal: 'SIGKILL' | 'SIGTERM') {
  const { fleet, random, ms, excuse } = scene;
  const member = pick(MORTALS, random);
  return fallingBehind(scene, member, () =>
    excuse(member, 'all', async () => {
      expect(await fleet.nodes[member].kill(signal)).toBe(signal === 'SIGTERM' ? 0 : null);
      await setTimeout(ms);
      await fleet.revive(member);
    }),
  );
}

function pause({ fleet, random, ms, excuse }: Scene) {
  const member = pick(MEMBERS, random);
  return excuse(member, 'all', async () => {
    process.kill(fleet.nodes[member].pid, 'SIGSTOP');
    await setTimeout(ms);
    process.kill(fleet.nodes[member].pid, 'SIGCONT');
  });
}

async function partition({ fleet, random, ms }: Scene, how: 'cut' | 'silence') {
  const outcast = pick(MEMBERS, random);
  const partitions: Partition[] = [
    (from, to) => from === outcast || to === outcast,
    (from) => from === outcast,
    (_, to) => to === outcast,
  ];
  const isCut = pick(partitions, random);
  fleet.cut(isCut, how);
  await setTimeout(ms);
  // The connections that went silent are reset, as by a router that is back.
  fleet.cut(isCut);
  fleet.cut(() => false);
}

/** One member is given it, and the others must get it from that one. */
async function newManifest({ fleet: { nodes }, random }: Scene) {
  const seq = Date.now();
  const envs = nodes.map(({ env }) => env);
  replaceFile(pick(envs, random).DMP_CLUSTER_FILE, manifestOf(envs, BigInt(seq)));
  for (const node of nodes) {
    await expect.poll(async () => (await node.status()).manifest.seq).toBe(seq);
  }
}

function fillDisk(scene: Scene, member: number, meanwhile?: () => Promise<void>) {
  const { fleet, disks, ms, excuse } = scene;
  // SQLite first uses up the room in its own files, which the paced writes might never do.
  // These values outlast the filling, or it could go on reusing their pages.
  const bulkyWrite = () =>
    fleet.nodes[member].put(`${randomUUID()}.mesh.test`, 'x'.repeat(2000), { ttl: 60 });
  return fallingBehind(scene, member, () =>
    excuse(member, 'writes', async () => {
      disks[member].fill();
      const bulkyWrites = () => Promise.all(Array.from({ length: 4 }, bulkyWrite));
      await expect.poll(bulkyWrites, { interval: 1 }).toContain(507);
      await meanwhile?.();
      await setTimeout(ms);
      disks[member].makeRoom();
    }),
  );
}

function restartOnFullDisk(scene: Scene) {
  const { fleet, disks, random, excuse } = scene;
  const [member] = MORTALS;
  return fillDisk(scene, member, () =>
    excuse(member, 'all', async () => {
      await fleet.nodes[member].kill(pick(['SIGKILL', 'SIGTERM'] as const, random));
      disks[member].fill();
      await fleet.revive(member);
    }),
  );
}

/** No request may fail. */
async function smallStep({ clocks, ledger, random, ms }: Scene, sign: 1 | -1) {
  const clock = pick(clocks, random);
  const seconds = 1 + Math.floor(random() * SMALL_STEP_SECONDS);
  if (sign > 0) ledger.noteLead(seconds * 1000, ms);
  clock.setLead(sign * seconds);
  await setTimeout(ms);
  clock.setLead(0);
}

/** A member that is ahead may fail to answer, and one that is behind only to write. */
function largeStep(scene: Scene, seconds: number) {
  const { fleet, clocks, random, ms, excuse } = scene;
  // The return from behind is a leap forwards, after which a node keeps expired rows for an hour.
  // In the survivor, that would pass for a leak.
  const member = pick(seconds > 0 ? MEMBERS : MORTALS, random);
  const node = fleet.nodes[member];
  const disputes = logged(node, CLOCK_DISPUTED).length;
  return fallingBehind(scene, member, () =>
    excuse(member, seconds > 0 ? 'all' : 'writes', async () => {
      clocks[member].setLead(seconds);
      await setTimeout(ms);
      await expect.poll(() => logged(node, CLOCK_DISPUTED)).toHaveLength(disputes + 1);
      const ends = logged(node, 'the clock is no longer disputed').length;
      clocks[member].setLead(0);
      await expect
        .poll(() => logged(node, 'the clock is no longer disputed'))
        .toHaveLength(ends + 1);
    }),
  );
}

/** Copies a store in one step, as the `.backup` and `.restore` of SQLite's shell do. */
async function copyStore(from: string, to: string) {
  const source = new Sqlite(from, { fileMustExist: true });
  const copy = () => source.backup(to, { progress: ({ totalPages }) => totalPages });
  // If the member holds the write lock, the driver reports a finished copy of no pages.
  await expect.poll(async () => (await copy()).totalPages, { interval: 5 }).toBeGreaterThan(0);
  source.close();
}

/** Copies the last member's store, and lets clients go on. Gives a way to put the copy back. */
async function staleCopy({ fleet, ms }: Scene) {
  const store = fleet.nodes[LAST].env.DMP_DB_PATH;
  const copy = join(scratchFolder(), 'copy.db');
  await copyStore(store, copy);
  await setTimeout(ms);
  return () => copyStore(copy, store);
}

/** The member has acknowledged writes that only its memory now holds. */
async function rollBackRunning(scene: Scene) {
  const { fleet, excuse } = scene;
  const node = fleet.nodes[LAST];
  const putBack = await staleCopy(scene);
  const repairs = () => node.metric('dmp_store_scrubbed_rows_total{finding="lost"}');
  const before = await repairs();
  await excuse(LAST, 'all', async () => {
    await putBack();
    await expect.poll(repairs).toBeGreaterThan(before);
    await untilVerified(fleet.nodes);
    // After a restart, the audit sees what is on its disk.
    await fleet.crash(LAST);
    await untilVerified(fleet.nodes);
  });
}

/** Nothing could save a write that no sibling had read yet, so the member is drained first. */
async function rollBackStopped(scene: Scene) {
  const { fleet, withoutClients, audit } = scene;
  const putBack = await staleCopy(scene);
  await withoutClients(LAST, async () => {
    await audit();
    await fleet.nodes[LAST].kill('SIGTERM');
    await putBack();
    await fleet.revive(LAST);
    const renewals = () => logged(fleet.nodes[LAST], 'the store has a new identity');
    await expect.poll(renewals).toMatchObject([{ reason: 'reverted' }]);
    await untilVerified(fleet.nodes);
  });
}

export const FAULTS: Record<string, (scene: Scene) => Promise<void>> = {
  SIGKILL: (scene) => restart(scene, 'SIGKILL'),
  SIGTERM: (scene) => restart(scene, 'SIGTERM'),
  SIGSTOP: pause,
  'cut links': (scene) => partition(scene, 'cut'),
  'silent links': (scene) => partition(scene, 'silence'),
  'new manifest': newManifest,
  'full disk': (scene) => fillDisk(scene, SURVIVOR),
  'restart on a full disk': restartOnFullDisk,
  'clock a little ahead': (scene) => smallStep(scene, 1),
  'clock a little behind': (scene) => smallStep(scene, -1),
  'clock far ahead': (scene) => largeStep(scene, 25 * HOUR),
  'clock far behind': (scene) => largeStep(scene, -HOUR),
  'rollback while running': rollBackRunning,
  'rollback while stopped': rollBackStopped,
};

/** Every kind in a random order, again and again, so that a short run meets them all. */
export function* faultOrder(random: Random) {
  for (;;) {
    const shuffled = Object.keys(FAULTS).map((name) => ({ name, rank: random() }));
    yield* shuffled.sort((a, b) => a.rank - b.rank).map(({ name }) => name);
  }
}
