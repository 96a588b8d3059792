// What has been promised to clients. It compares versions by itself, and not with the product's code.
import { sha256Hex } from '../../protocol/hash.ts';
import type { Disk } from './disk.ts';
import type { Member } from './member.ts';

/** Versions sort as text. */
export type Holdings = Map<string, { version: string; isGone: boolean }>;

/** Values with shorter lifetimes expire during a run, and are checked only for convergence. */
export const LASTING = 'lasting';
/** A value that fails the checks of replication, and that only its first member serves. */
export const UNVERIFIABLE = 'id-00.mesh.test';

function holdingsOf(records, credentials): Holdings {
  const holdings: Holdings = new Map();
  for (const { name, hash, value, clock, origin } of records) {
    if (!name.startsWith(LASTING) || (value !== null && sha256Hex(value) !== hash)) continue;
    const [key, version] = [`${name} ${hash}`, `${String(clock).padStart(16, '0')} ${origin}`];
    if (holdings.get(key)?.version > version) continue;
    holdings.set(key, { version, isGone: value === null });
  }
  for (const { id, revokedAt } of credentials) {
    holdings.set(id, { version: revokedAt ? '2 revoked' : '1 issued', isGone: revokedAt > 0 });
  }
  return holdings;
}

export function servedRows({ node }: Member) {
  return [...node.records.index.entries()].map(({ item }) => item);
}

export function inMemory(member: Member) {
  return holdingsOf(servedRows(member), member.node.credentials.all());
}

export function onDisk(disk: Disk) {
  const { dmp_records = [], dmp_credentials = [] } = disk.snapshot() ?? {};
  const bodies = dmp_credentials.filter(({ body }) => !body.includes('damaged'));
  return holdingsOf(
    dmp_records.filter(({ writer }) => writer !== 'damaged'),
    bodies.map(({ body }) => JSON.parse(body)),
  );
}

interface Grant {
  id: string;
  user: string;
  owner: string;
  losses: number;
}

export class Ledger {
  /** For each value and credential, the version below which no member may end up. */
  readonly promised = new Map<string, string>();
  /** The registrations that a quorum is still bound to remember. */
  grants: Grant[] = [];

  promise(key: string, version: string) {
    if (!(this.promised.get(key) > version)) this.promised.set(key, version);
  }

  /**
   * After a store was lost or harmed, what no other disk holds is no longer promised. A vote is
   * still owed if the member can notice its loss, and it is the first loss of that vote.
   */
  noteLoss(members: Member[], { isNoticed }: { isNoticed: boolean }) {
    const disks = members.map(({ disk }) => onDisk(disk));
    for (const [key, version] of this.promised) {
      const versions = disks.flatMap((holdings) => holdings.get(key)?.version ?? []).sort();
      if (versions.length === 0) this.promised.delete(key);
      else if (versions.at(-1) < version) this.promised.set(key, versions.at(-1));
    }
    this.grants = this.grants.filter((grant) => {
      const holders = disks.filter((holdings) => holdings.has(grant.id)).length;
      return holders > members.length / 2 || (isNoticed && holders > 0 && ++grant.losses === 1);
    });
  }
}
