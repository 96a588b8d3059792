// How credentials are stored: as JSON, so that fields of later releases pass through.
import { canonicalJson } from '../../protocol/canonical-json.ts';
import { parseJsonObject } from '../../protocol/parsed.ts';
import { DAY } from '../../protocol/time.ts';
import { fingerprintOf } from '../db/digest-tree.ts';
import type { LogTable } from '../db/log-table.ts';
import { type Credential, isCredential } from './credential.ts';

const KEPT_AFTER_EXPIRY_SECONDS = 30 * DAY;

export interface Columns {
  id: string;
  body: string;
  keep_until: number;
}

/** A revocation is kept for as long as its credential could be valid on a member that missed it. */
export function keepUntil({ expiresAt }: Credential): number {
  return Math.min(
    expiresAt ? (expiresAt + KEPT_AFTER_EXPIRY_SECONDS) * 1000 : Infinity,
    Number.MAX_SAFE_INTEGER,
  );
}

export const CREDENTIALS_TABLE: LogTable<Credential, Columns> = {
  name: 'dmp_credentials',
  // `keep_until` has no index here, so each slot costs a scan, and slots should be few.
  slotMs: DAY * 1000,
  toColumns: (credential) => ({
    id: credential.id,
    body: JSON.stringify(credential),
    keep_until: keepUntil(credential),
  }),
  fromColumns({ id, body, keep_until }) {
    const credential = parseJsonObject(body);
    if (!isCredential(credential)) return undefined;
    return credential.id === id && keepUntil(credential) === keep_until ? credential : undefined;
  },
  keepUntil,
  // Members that each revoked a credential did so at different times, and still agree.
  fingerprint: (credential) =>
    fingerprintOf(canonicalJson({ ...credential, revokedAt: credential.revokedAt > 0 })),
  merge(held, offered) {
    if (!held) return offered;
    const { revokedAt } = offered;
    return revokedAt && !held.revokedAt ? { ...held, revokedAt } : undefined;
  },
};
