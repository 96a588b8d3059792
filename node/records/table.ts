// How records are stored.
import { sha256Hex } from '../../protocol/hash.ts';
import { isCount, isString } from '../../protocol/parsed.ts';
import { fingerprintOf } from '../db/digest-tree.ts';
import type { LogTable } from '../db/log-table.ts';
import { byNameAndHash, HASH, mergeVersions, type Row } from './row.ts';

export type Columns = Omit<Row, 'expiresAt' | 'keepUntil'> & {
  expires_at: number;
  keep_until: number;
};

export const RECORDS_TABLE: LogTable<Row, Columns> = {
  name: 'dmp_records',
  slotMs: 1000,
  order: byNameAndHash,
  toColumns: (row) => ({
    name: row.name,
    hash: row.hash,
    value: row.value,
    expires_at: row.expiresAt,
    keep_until: row.keepUntil,
    clock: row.clock,
    origin: row.origin,
    writer: row.writer,
  }),
  fromColumns({ name, hash, value, expires_at, keep_until, clock, origin, writer }) {
    const matchesHash =
      value === null ? HASH.test(hash) : isString(value) && sha256Hex(value) === hash;
    const isTimed = isCount(expires_at) && isCount(keep_until) && isCount(clock);
    if (!matchesHash || !isTimed) return undefined;
    return {
      name,
      hash,
      value,
      expiresAt: expires_at,
      keepUntil: keep_until,
      clock,
      origin,
      writer,
    };
  },
  keepUntil: (row) => row.keepUntil,
  fingerprint: ({ name, hash, value, expiresAt, keepUntil, clock, origin }) =>
    fingerprintOf(
      `${name} ${hash} ${Number(value === null)} ${expiresAt} ${keepUntil} ${clock} ${origin}`,
    ),
  merge: mergeVersions,
};
