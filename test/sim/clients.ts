// What clients do. Each request runs beside the others, and its answer goes into the ledger.
import { sha256Hex } from '../../protocol/hash.ts';
import { CLOCK_SKEW_SECONDS, DAY, HOUR } from '../../protocol/time.ts';
import { OPERATOR_TOKEN as token } from '../support/node.ts';
import { register } from '../support/registration.ts';
import { SETTLING_MS } from './checks.ts';
import { inMemory, LASTING, servedRows, UNVERIFIABLE } from './ledger.ts';
import { Crashed, type Member } from './member.ts';
import type { World } from './world.ts';

const NAMES = Array.from({ length: 12 }, (_, index) => `${LASTING}-${index}.mesh.test`);
const VALUES = ['a', 'b', 'c'.repeat(600)];
const USERS = ['ann', 'bob', 'cat'];

async function change(world: World, member: Member, method: string, name: string, json) {
  const key = `${name} ${sha256Hex(json.value)}`;
  const before = inMemory(member).get(key)?.version ?? '';
  const request = { key, hasRival: false };
  for (const rival of member.changesInFlight) {
    if (rival.key === key) rival.hasRival = request.hasRival = true;
  }
  member.changesInFlight.add(request);
  const { status } = await member
    .request(method, `/v1/records/${name}`, { json, token })
    .finally(() => member.changesInFlight.delete(request));
  world.note(`${method} ${name} ${json.value[0]} at ${member.id}: ${status}`);
  if (status >= 300) return;
  if (isOutvoted(world, member)) world.violations.push(`${member.id} wrote with a wrong clock`);
  if (!name.startsWith(LASTING)) return;

  const { version, isGone } = inMemory(member).get(key);
  // Of two changes to one value that share a commit, only the second can be seen.
  const isMade = request.hasRival || isGone === (method === 'DELETE');
  if (!isMade || version < before) {
    world.violations.push(`${member.id} acknowledged a change to ${key} that it did not make`);
  }
  // A clock that is behind, with nobody to dispute it, dates a change that has expired already.
  if (member.clock.errorMs > -HOUR * 1000) world.ledger.promise(key, version);
  else world.ledger.promised.delete(key);
}

/** Its clock is wrong, and two others or more have long been there to say so. */
function isOutvoted({ members, network }: World, member: Member) {
  const others = members.filter((other) => other !== member);
  const isWitness = (other: Member) =>
    other.clock.errorMs === 0 &&
    Math.min(network.connectedMs(member, other), other.steadyMs) > SETTLING_MS;
  const isWrong = Math.abs(member.clock.errorMs) > CLOCK_SKEW_SECONDS * 1000;
  return isWrong && others.length >= 2 && others.every(isWitness);
}

function write(world: World, member: Member) {
  const ttl = Math.min(Number(member.limits.DMP_MAX_TTL ?? DAY), DAY);
  return change(world, member, 'POST', world.pick(NAMES), { value: world.pick(VALUES), ttl });
}

function writeBrief(world: World, member: Member) {
  const json = { value: world.pick(VALUES), ttl: world.pick([1, 5, 20, 45]) };
  return change(world, member, 'POST', world.pick(['brief.mesh.test', UNVERIFIABLE]), json);
}

async function remove(world: World, member: Member) {
  const row = world.pick(servedRows(member).filter(({ value }) => value !== null));
  if (row) await change(world, member, 'DELETE', row.name, { value: row.value });
}

async function signUp(world: World, member: Member) {
  const [user, owner] = [world.pick(USERS), world.pick(['one key', 'another key'])];
  const { ledger } = world;
  const { status, json } = await register(member, `${user}@mesh.test`, owner);
  world.note(`register ${user} with ${owner} at ${member.id}: ${status}`);
  if (status !== 200) return;

  const tokenHash = sha256Hex(json.token);
  const { id } = member.node.credentials.all().find((held) => held.tokenHash === tokenHash);
  if (ledger.grants.some((grant) => grant.user === user && grant.owner !== owner)) {
    world.violations.push(`${user} was granted to two keys`);
  }
  // A new token replaces the key's older ones.
  ledger.grants = ledger.grants.filter((grant) => grant.user !== user);
  if (member.clock.errorMs > -HOUR * 1000) {
    ledger.grants.push({ id, user, owner, losses: 0 });
    ledger.promise(id, '1 issued');
  }
}

async function issue(world: World, member: Member) {
  const json = { subject: `guest${world.pick([1, 2, 3])}@mesh.test` };
  const answer = await member.request('POST', '/v1/tokens', { json, token });
  world.note(`issue ${answer.json.id} at ${member.id}: ${answer.status}`);
  if (answer.status < 300) world.ledger.promise(answer.json.id, '1 issued');
}

async function revoke(world: World, member: Member) {
  const { ledger } = world;
  const credential = world.pick(
    member.node.credentials.all().filter(({ revokedAt }) => !revokedAt),
  );
  if (!credential) return;
  // The name is free from the moment that one member knows.
  ledger.grants = ledger.grants.filter(({ id }) => id !== credential.id);
  const { status, json } = await member.request('DELETE', `/v1/tokens/${credential.id}`, { token });
  world.note(`revoke ${credential.id} at ${member.id}: ${status}`);
  const isLasting = credential.expiresAt === 0 || credential.expiresAt * 1000 > world.timeline.date;
  if (isLasting) for (const id of json.revoked ?? []) ledger.promise(id, '2 revoked');
}

export function sendRequest(world: World) {
  const member = world.pick(world.running);
  const request = world.pickWeighted([
    [10, write],
    [2, writeBrief],
    [5, remove],
    [3, signUp],
    [1, issue],
    [2, revoke],
  ]);
  if (!member) return;
  request(world, member).catch((error) => {
    if (!(error instanceof Crashed)) world.violations.push(error.stack);
  });
}
