import { sha256Hex } from '../../protocol/hash.ts';
import { isCount, isObject, isString, listOf } from '../../protocol/parsed.ts';
import { MINUTE } from '../../protocol/time.ts';
import type { Clock } from '../../runtime/clock.ts';
import { type Answer, expectOk } from '../../runtime/net/client.ts';
import type { RecordIndex } from '../records/record-index.ts';
import { HASH } from '../records/row.ts';
import { type Unversioned, wantsUnversioned } from '../records/transaction.ts';
import { type Admission, type Outcome, REPLICATED_NAME } from './admission.ts';
import {
  DIGEST_START,
  type DigestCursor,
  type DigestEntry,
  formatDigestCursor,
  isAfter,
  parseDigestCursor,
} from './digest.ts';
import { type Pulled, resultOf } from './follower.ts';

const DIGEST_LIMIT = 1000;
const MAX_PULL_NAMES = 128;
/** Stock reads 16 KiB of a request. */
const MAX_PULL_REQUEST_BYTES = 15_000;
export const MAX_ANSWER_BYTES = 20 * 1024 * 1024;
/** Stock allows each address ten requests a second. */
const PAUSE_MS = 125;

export type PeerCall = (
  path: string,
  options: { json?: unknown; maxBytes: number },
) => Promise<Answer>;

export interface StockReaderDeps {
  call: PeerCall;
  index: RecordIndex;
  admission: Admission;
  clock: Clock;
}

/**
 * Reads the page of a stock node's digest that follows `cursor`, and pulls the values that we lack.
 */
export async function pullStockPage(
  { call, index, admission, clock }: StockReaderDeps,
  cursor: string,
  signal: AbortSignal,
): Promise<Pulled> {
  const start = parseDigestCursor(cursor) ?? DIGEST_START;
  const path = `/v1/sync/digest?cursor=${formatDigestCursor(start)}&limit=${DIGEST_LIMIT}`;
  const digest = expectOk(await call(path, { maxBytes: MAX_ANSWER_BYTES }));
  if (!Array.isArray(digest.records)) throw new Error('the digest has no records');

  const now = clock.now();
  const entries = listOf(digest.records, DIGEST_LIMIT)
    .filter(isDigestEntry)
    .filter(({ ts }) => ts <= now + MINUTE * 1000);
  const wanted = entries.filter(
    ({ name, hash, ttl }) =>
      !name.startsWith('_dnsmesh-heartbeat.') &&
      !name.startsWith('_dnsmesh-seen.') &&
      wantsUnversioned(index.find(name.toLowerCase(), hash), now + ttl * 1000, now),
  );

  const outcomes: Outcome[] = [];
  for (const names of inRequests([...new Set(wanted.map(({ name }) => name))])) {
    await clock.sleep(PAUSE_MS, signal);
    const pulled = expectOk(
      await call('/v1/sync/pull', { json: { names }, maxBytes: MAX_ANSWER_BYTES }),
    );
    if (!Array.isArray(pulled.records)) throw new Error('the pull has no records');
    const values = wantedValues(pulled.records, wanted, clock.now());
    outcomes.push(await admission.mergeUnversioned(values));
  }

  // The cursor comes from the rows that were processed. The peer's `next_cursor` is not trusted.
  const end = entries.reduce<DigestCursor>(
    (last, entry) => (isAfter(entry, last) ? entry : last),
    start,
  );
  const more = end !== start && digest.has_more === true;
  if (more) await clock.sleep(PAUSE_MS, signal);
  return { kind: 'stock', cursor: formatDigestCursor(end), more, ...resultOf(outcomes) };
}

function isDigestEntry(entry: unknown): entry is DigestEntry {
  if (!isObject(entry)) return false;
  const { name, hash, ts, ttl } = entry;
  const named = isString(name) && REPLICATED_NAME.test(name) && isString(hash) && HASH.test(hash);
  return named && isCount(ts) && isCount(ttl);
}

function inRequests(names: string[]): string[][] {
  const requests: string[][] = [];
  let bytes = Infinity;
  for (const name of names) {
    bytes += name.length + 3;
    const last = requests.at(-1);
    if (last && last.length < MAX_PULL_NAMES && bytes <= MAX_PULL_REQUEST_BYTES) {
      last.push(name);
    } else {
      requests.push([name]);
      bytes = name.length + 3;
    }
  }
  return requests;
}

/** A pull gives every value of a name, of which we take only those that we asked about. */
function wantedValues(records: unknown[], wanted: DigestEntry[], now: number): Unversioned[] {
  const keys = new Set(wanted.map(({ name, hash }) => hash + name));
  return records.filter(isObject).flatMap(({ name, value, ttl }) => {
    const valid = isString(name) && isString(value) && isCount(ttl) && ttl > 0;
    if (!valid || !keys.delete(sha256Hex(value) + name)) return [];
    return { name: name.toLowerCase(), value, expiresAt: now + ttl * 1000 };
  });
}
