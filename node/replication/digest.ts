// Stock's view of a log: live rows by write time, name and hash.
import { hasRightParity, PREFIXES } from '../../protocol/mail-records.ts';
import { MANIFEST_PREFIX } from '../../protocol/manifest.ts';
import { checkReplicatedValue } from '../../protocol/replicated-value.ts';
import { unixSeconds } from '../../protocol/time.ts';
import { POSITIONS_PER_MS, timeOf } from '../db/log-table.ts';
import { byNameAndHash, isLive, type Row } from '../records/row.ts';
import type { ReadableLog } from './log-pages.ts';

export interface DigestCursor {
  /** Unix milliseconds. */
  ts: number;
  name: string;
  hash: string;
}

export interface DigestEntry extends DigestCursor {
  ttl: number;
}

export const DIGEST_START: DigestCursor = { ts: 0, name: '', hash: '' };

export function parseDigestCursor(text: string): DigestCursor | undefined {
  const [, ts, name = '', hash = ''] = /^([0-9]{1,15}):([^:]*)(?::([^:]*))?$/.exec(text) ?? [];
  return ts === undefined ? undefined : { ts: Number(ts), name, hash };
}

export function formatDigestCursor({ ts, name, hash }: DigestCursor): string {
  return `${ts}:${name}:${hash}`;
}

export function isAfter(entry: DigestCursor, cursor: DigestCursor): boolean {
  return (entry.ts - cursor.ts || byNameAndHash(entry, cursor)) > 0;
}

export function secondsLeft({ expiresAt }: Row, now: number): number {
  return Math.max(1, unixSeconds(expiresAt - now));
}

export interface DigestRules {
  now: number;
  clusterKey?: string;
  /** The name whose manifest we offer on the manifest route. */
  manifestName?: string;
}

const SCAN_PAGE = 2000;

export async function readDigest(
  log: ReadableLog<Row>,
  { cursor, limit }: { cursor: DigestCursor; limit: number },
  rules: DigestRules,
): Promise<{ entries: DigestEntry[]; more: boolean }> {
  const entries: DigestEntry[] = [];
  let after = Math.min(cursor.ts * POSITIONS_PER_MS - 1, Number.MAX_SAFE_INTEGER);
  // Stock moves its cursor only by the rows that it is sent, so a page must not end on hidden ones.
  for (;;) {
    const page = await log.after(after, SCAN_PAGE);
    for (const { position, item: row } of page) {
      const ts = timeOf(position);
      const entry = { name: row.name, hash: row.hash, ts, ttl: secondsLeft(row, rules.now) };
      if (!isAfter(entry, cursor) || !isForStock(row, rules)) continue;
      if (entries.length === limit) return { entries, more: true };
      entries.push(entry);
    }
    const last = page[SCAN_PAGE - 1];
    if (!last) return { entries, more: false };
    after = last.position;
  }
}

/**
 * A row that stock refuses would stall its sync. And a manifest that reaches it as a record never
 * changes its peers, as one from the manifest route does.
 */
function isForStock(row: Row, { now, clusterKey, manifestName }: DigestRules): boolean {
  if (!isLive(row, now)) return false;
  if (row.name === manifestName && row.value.startsWith(MANIFEST_PREFIX)) return false;
  if (row.value.startsWith(PREFIXES.chunk) && !hasRightParity(row.value)) return false;
  return checkReplicatedValue(row.name, row.value, { nowSeconds: unixSeconds(now), clusterKey }).ok;
}
