// What goes wrong. Each fault strikes one member, and tells the ledger what can no longer be promised.
import { DAY, HOUR, MINUTE } from '../../protocol/time.ts';
import type { Member } from './member.ts';
import type { World } from './world.ts';

const STEPS_SECONDS = [-365 * DAY, -25 * HOUR, -HOUR, -2 * MINUTE, 20, HOUR, 25 * HOUR, 365 * DAY];
const LIMITS = [
  { DMP_MAX_TTL: String(2 * HOUR) },
  { DMP_MAX_TTL: String(7 * DAY) },
  { DMP_MAX_VALUE_BYTES: '100' },
  { DMP_MAX_VALUES_PER_NAME: '1' },
];
/** The ledger knows a damaged row by the word. A row with no fingerprint is as 0.1.0 stores it. */
const DAMAGE = [
  'delete from dmp_records where position % 3 = 0 or clock % 3 = 0',
  "update dmp_records set value = 'damaged' where value is not null and clock % 3 = 0",
  'delete from dmp_credentials where id < 8',
  `update dmp_credentials set body = replace(body, '@', 'damaged@') where id >= '8'`,
  `update dmp_credentials set body = json_set(body, '$.revokedAt', 0), fingerprint = null
   where body not like '%damaged%'`,
  "update dmp_records set value = null, writer = 'damaged' where value is not null and clock % 3 = 0",
];
/** A running node checks its database every second, and repairs it from memory in the next. */
const REPAIR_MS = 2500;

export async function start(world: World, member: Member) {
  if (member.node) return;
  await member.start();
  // A process that starts a year ahead has seen no leap, and takes the registrations for expired.
  if (member.clock.errorMs > 30 * DAY * 1000) world.ledger.grants = [];
  // Twice in a row with the clock ahead, and the store's own last date vouches for the wrong one.
  if (member.clock.errorMs > 0 && member.hasRunAhead) noteLoss(world, member, false);
  member.hasRunAhead ||= member.clock.errorMs > 0;
}

async function restart(world: World, member: Member) {
  await member.crash();
  await start(world, member);
}

function noteLoss(world: World, member: Member, isNoticed: boolean) {
  member.hasLostRows = true;
  world.ledger.noteLoss(world.members, { isNoticed });
}

function partition(world: World, member: Member) {
  const side = world.members.filter((other) => other === member || world.random() < 0.2);
  const cut = world.pick(['refused', 'dropped', 'answer dropped', 'proxy 404'] as const);
  const isOneWay = world.random() < 0.3;
  for (const inside of side) {
    for (const outside of world.members.filter((other) => !side.includes(other))) {
      world.network.cut(inside, outside, cut);
      if (!isOneWay) world.network.cut(outside, inside, cut);
    }
  }
  return `${side.map(({ id }) => id)} ${cut}${isOneWay ? ', one way' : ''}`;
}

function stepClock(world: World, member: Member) {
  const seconds = member.clock.errorMs === 0 ? world.pick(STEPS_SECONDS) : 0;
  member.setClockError(seconds * 1000);
  // A store that is nearly full drops from memory what looks expired.
  member.hasLostRows ||= seconds > 0;
  return `${seconds} s off`;
}

function stepAllClocks(world: World, member: Member) {
  const detail = stepClock(world, member);
  for (const other of world.members) {
    other.setClockError(member.clock.errorMs);
    other.hasLostRows ||= member.clock.errorMs > 0;
  }
  return detail;
}

async function rollBack(world: World, member: Member) {
  const snapshot = world.pick(member.snapshots);
  if (!snapshot) return 'there is no snapshot';
  if (world.random() < 0.5) await member.crash();
  member.disk.replaceWith(snapshot);
  member.hasLostRows = true;
  // Memory holds all that the disk has lost, so nothing is given up if the node lives a moment.
  if (member.node && world.random() < 0.7) {
    await world.timeline.advance(REPAIR_MS);
    return 'under the running node';
  }
  noteLoss(world, member, false);
  await restart(world, member);
  return 'and restarted';
}

async function clone(world: World, member: Member) {
  const original = world.pick(world.members.filter((other) => other !== member));
  const snapshot = original.disk.snapshot();
  if (!snapshot) return 'there is no store';
  // Release 0.1.0 did not record whose store it is.
  const hasOwner =
    world.random() < 0.5 && snapshot.dmp_meta.some(({ value }) => value === original.id);
  const meta = snapshot.dmp_meta.filter(({ key }) => hasOwner || key !== 'owner');
  await member.crash();
  member.disk.replaceWith({ ...snapshot, dmp_meta: meta });
  member.hasRunAhead ||= original.hasRunAhead;
  noteLoss(world, member, hasOwner);
  await start(world, member);
  return `from ${original.id}${hasOwner ? '' : ', with no owner'}`;
}

async function wipe(world: World, member: Member) {
  await member.crash();
  member.disk.wipe();
  noteLoss(world, member, true);
  await start(world, member);
}

async function damage(world: World, member: Member) {
  const statement = world.pick(DAMAGE);
  member.disk.use((database) => database.exec(statement));
  noteLoss(world, member, false);
  if (world.random() < 0.5) await restart(world, member);
  return statement;
}

async function shrinkStore(world: World, member: Member) {
  member.limits = { ...member.limits, DMP_MAX_STORE_BYTES: String(world.pick([1000, 5000])) };
  await (world.random() < 0.3 ? wipe(world, member) : restart(world, member));
  return JSON.stringify(member.limits);
}

async function changeLimits(world: World, member: Member) {
  member.limits = world.pick(LIMITS);
  await restart(world, member);
  return JSON.stringify(member.limits);
}

/** Once in a run: with two changes during a partition, a name may be granted on both sides. */
async function changeMembers(world: World, member: Member) {
  const { members } = world;
  if (world.listedAt > 0) return 'they have changed before';
  if (members.length > 3 && (members.length === 5 || world.random() < 0.5)) {
    await member.crash();
    world.list(members.filter((other) => other !== member));
    world.ledger.noteLoss(world.members, { isNoticed: true });
    return 'it leaves';
  }
  const joining = world.newMember();
  world.list([...members, joining]);
  await start(world, joining);
  return `${joining.id} joins`;
}

type Fault = (world: World, member: Member) => unknown;

const FAULTS: [number, [string, Fault]][] = [
  [3, ['crash', (_, member) => member.crash()]],
  [5, ['restart', restart]],
  [4, ['partition', partition]],
  [4, ['heal', (world) => world.network.heal()]],
  [4, ['step the clock', stepClock]],
  [1, ['step all clocks', stepAllClocks]],
  [3, ['roll back', rollBack]],
  [1, ['clone', clone]],
  [1, ['wipe', wipe]],
  [2, ['damage', damage]],
  [2, ['shrink the store', shrinkStore]],
  [1, ['change limits', changeLimits]],
  [1, ['change members', changeMembers]],
];

/** Each run has only some kinds of fault, so that the rarer ones meet (swarm testing). */
export function chooseFaults(world: World) {
  const chosen = FAULTS.filter(([, [name]]) => name === 'heal' || world.random() < 0.5);
  return async () => {
    const [name, fault] = world.pickWeighted(chosen);
    const stopped = world.members.filter(({ node }) => !node);
    const member = world.pick(name === 'restart' && stopped.length > 0 ? stopped : world.members);
    world.note(`FAULT ${name} at ${member.id}`);
    const detail = await fault(world, member);
    if (detail) world.note(`      ${detail}`);
  };
}

/** Ends every fault that the members cannot end by themselves. Other limits stay as they are. */
export async function endFaults(world: World) {
  world.note('ALL FAULTS END');
  world.network.heal();
  for (const member of world.members) member.setClockError(0);
  for (const member of world.members) {
    const { DMP_MAX_STORE_BYTES: isSmall, ...limits } = member.limits;
    member.limits = limits;
    await (isSmall ? restart(world, member) : start(world, member));
  }
}
