// What goes wrong in a soak. Each fault mends what it broke.
import { randomUUID } from 'node:crypto';
import { setTimeout } from 'node:timers/promises';
import { expect } from 'vitest';
import { manifestOf } from '../support/cluster.ts';
import type { Fleet, Partition } from '../support/fleet.ts';
import { pick, type Random } from '../support/random.ts';
import { replaceFile } from '../support/scratch.ts';
import type { SmallDisk } from '../support/small-disk.ts';

/** It is never restarted, so that a leak has the whole run to show. */
export const SURVIVOR = 0;
export const MEMBERS = [SURVIVOR, 1, 2];
const MORTALS = MEMBERS.filter((member) => member !== SURVIVOR);

export interface Scene {
  fleet: Fleet;
  /** Of the first members. The last has the machine's own disk. */
  disks: SmallDisk[];
  random: Random;
  /** How long the fault is to last. */
  ms: number;
  /** While `during` runs, those requests to the member may fail. */
  excuse(member: number, which: 'all' | 'writes', during: () => Promise<void>): Promise<void>;
}

function restart({ fleet, random, ms, excuse }: Scene, signal: 'SIGKILL' | 'SIGTERM') {
  const member = pick(MORTALS, random);
  return excuse(member, 'all', async () => {
    expect(await fleet.nodes[member].kill(signal)).toBe(signal === 'SIGTERM' ? 0 : null);
    await setTimeout(ms);
    await fleet.revive(member);
  });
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
  return excuse(member, 'writes', async () => {
    disks[member].fill();
    const bulkyWrites = () => Promise.all(Array.from({ length: 4 }, bulkyWrite));
    await expect.poll(bulkyWrites, { interval: 1 }).toContain(507);
    await meanwhile?.();
    await setTimeout(ms);
    disks[member].makeRoom();
  });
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

export const FAULTS: Record<string, (scene: Scene) => Promise<void>> = {
  SIGKILL: (scene) => restart(scene, 'SIGKILL'),
  SIGTERM: (scene) => restart(scene, 'SIGTERM'),
  SIGSTOP: pause,
  'cut links': (scene) => partition(scene, 'cut'),
  'silent links': (scene) => partition(scene, 'silence'),
  'new manifest': newManifest,
  'full disk': (scene) => fillDisk(scene, SURVIVOR),
  'restart on a full disk': restartOnFullDisk,
};

/** Every kind in a random order, again and again, so that a short run meets them all. */
export function* faultOrder(random: Random) {
  for (;;) {
    const shuffled = Object.keys(FAULTS).map((name) => ({ name, rank: random() }));
    yield* shuffled.sort((a, b) => a.rank - b.rank).map(({ name }) => name);
  }
}
