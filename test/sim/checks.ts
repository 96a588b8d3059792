// The promises of docs/explanation/replication.md. Each check gives what is broken.
import { TYPE } from '../../protocol/dns-message.ts';
import { type Holdings, inMemory, onDisk, servedRows, UNVERIFIABLE } from './ledger.ts';
import type { Member } from './member.ts';
import type { World } from './world.ts';

/** A long poll that was cut off, its time-out, the back-off after it, and a little more. */
export const SETTLING_MS = 22_000;

/** Checks, at every step of a run, the members that have no silent fault to find out first. */
export class Watch {
  /** What each member has held, and since when. */
  readonly #held = new Map<Member, Map<string, { version: string; since: number }>>();

  constructor(readonly world: World) {}

  *violations() {
    const sound = this.world.running.filter(({ hasLostRows }) => !hasLostRows);
    const holdings = new Map(sound.map((member) => [member, inMemory(member)]));
    for (const [member, own] of holdings) yield* this.#nothingComesBack(member, own);
    for (const [member, own] of holdings) {
      const { peers } = member.sync;
      for (const [sibling, theirs] of holdings) {
        const peer = peers.find(({ id }) => id === sibling.id);
        if (peer) yield* this.#isHonest(member, own, sibling, theirs, peer);
      }
    }
  }

  *#nothingComesBack(member: Member, holdings: Holdings) {
    const held = this.#held.get(member) ?? new Map();
    this.#held.set(member, held);
    for (const [key, { version }] of holdings) {
      const earlier = held.get(key)?.version;
      if (earlier > version) yield `${member.id} went back to an older ${key}`;
      if (earlier !== version) held.set(key, { version, since: this.world.timeline.elapsedMs });
    }
  }

  *#isHonest(member: Member, own: Holdings, sibling: Member, theirs: Holdings, peer) {
    const { network, timeline, ledger, listedAt } = this.world;
    const claimsAll = peer.lagSeconds === 0 && peer.position === sibling.sync.position;
    const settledMs = Math.min(network.connectedMs(member, sibling), timeline.elapsedMs - listedAt);
    for (const [key, { version, isGone }] of theirs) {
      const [name, hash] = key.split(' ');
      if (!hash || own.get(key)?.version >= version || !ledger.promised.has(key)) continue;
      if (claimsAll) yield `${member.id} reports no lag behind ${sibling.id}, but lacks ${key}`;

      const heldMs = timeline.elapsedMs - this.#held.get(sibling).get(key).since;
      if (Math.min(heldMs, settledMs) < SETTLING_MS || isGone) continue;
      if (member.node.authority.answer(name, TYPE.txt).rcode === 'nxdomain') {
        yield `${member.id} denies ${name}, which ${sibling.id} has long held`;
      }
    }
  }
}

function contentsOf(member: Member) {
  const { date } = member.world.timeline;
  const rows = servedRows(member)
    .filter(({ name, keepUntil }) => keepUntil > date + 1000 && name !== UNVERIFIABLE)
    .map((row) => JSON.stringify({ ...row, hash: row.hash.slice(0, 8), value: row.value?.[0] }));
  const credentials = member.node.credentials
    .all()
    .filter(({ expiresAt }) => expiresAt === 0 || expiresAt * 1000 > date)
    .map(({ id, subject, revokedAt }) => `${id} ${subject} ${revokedAt > 0}`);
  return new Set([...rows, ...credentials]);
}

/** What must hold within a minute of the last fault. The cheap checks come first. */
export function* divergences({ members, ledger }: World) {
  const epochs = new Set(members.map(({ sync }) => sync.position.split(':')[0]));
  if (epochs.size < members.length) yield 'two members share an identity';
  for (const { id, sync } of members) {
    const verified = sync.peers.filter(
      (peer) =>
        peer.comparison === 'verified' && peer.lagSeconds + peer.credentialsLagSeconds === 0,
    );
    if (!sync.caughtUp || !sync.voting || verified.length !== members.length - 1) {
      yield `${id} has not caught up: ${JSON.stringify(sync)}`;
    }
  }

  const contents = members.map(contentsOf);
  for (const item of new Set(contents.flatMap((items) => [...items]))) {
    const lacking = members.filter((_, index) => !contents[index].has(item));
    if (lacking.length > 0) yield `${lacking.map(({ id }) => id)} lack ${item}`;
  }

  for (const member of members) {
    const [served, stored] = [inMemory(member), onDisk(member.disk)];
    for (const [key, version] of ledger.promised) {
      if (!(served.get(key)?.version >= version)) yield `${member.id} has lost ${key} ${version}`;
      if (!(stored.get(key)?.version >= version)) yield `the disk of ${member.id} lacks ${key}`;
    }
  }
}
