import { setImmediate } from 'node:timers/promises';
import type { Counter } from 'prom-client';
import { sha256Hex } from '../../protocol/hash.ts';
import { accept, isCount, isObject, isString, type Parsed, refuse } from '../../protocol/parsed.ts';
import { checkReplicatedValue, outlivesCap } from '../../protocol/replicated-value.ts';
import { CLOCK_SKEW_SECONDS, LAST_TIME, unixSeconds } from '../../protocol/time.ts';
import type { Clock } from '../../runtime/clock.ts';
import type { Metrics } from '../../runtime/metrics.ts';
import { CAPACITY_PROBLEMS, type CapacityProblem } from '../records/capacity.ts';
import { HASH, isNewer, isStorable, mergeVersions, type Row } from '../records/row.ts';
import type { RecordStore } from '../records/store.ts';
import type { Transaction, Unversioned } from '../records/transaction.ts';
import { VALUE_BYTES_CEILING } from '../settings/storage.ts';
import type { ClockCheck } from './clock-check.ts';

/** Stock's rule, which is looser than the one for writes. */
export const REPLICATED_NAME = /^[A-Za-z0-9._-]{1,253}$/;

/** A new member takes pages from all its siblings at once, and must answer queries and probes meanwhile. */
const BATCH_ROWS = 500;

const RESULTS = ['kept', 'refused', 'deferred'] as const;

export interface AdmissionDeps {
  records: RecordStore;
  clusterKey: () => string | undefined;
  clockCheck: Pick<ClockCheck, 'problem'>;
  metrics: Metrics;
  clock: Clock;
}

/** A refused row will never be acceptable. A deferred row may be, once there is room or time. */
export interface Outcome {
  /** New versions. A version that only gained a longer life is stored, but not counted. */
  kept: number;
  refused: number;
  deferred: number;
  deferredFor?: string;
  /** Rows were deferred for a cause of the node's own, and not for one writer's quota. */
  isIncomplete?: boolean;
}

/** Admission control: verifies and bounds the rows that peers offer, and stores those that pass. */
export class Admission {
  readonly #deps: AdmissionDeps;
  readonly #rows: Counter<'result'>;

  constructor(deps: AdmissionDeps) {
    this.#deps = deps;
    this.#rows = deps.metrics.counter('dmp_sync_rows_total', 'New rows that siblings offered.', {
      result: RESULTS,
    });
  }

  /** Stores a page of a sibling's log. */
  async merge(offered: unknown[]): Promise<Outcome> {
    return this.#counted(await this.repair(offered));
  }

  /**
   * Stores rows from a sibling that is not a stock node. They keep their size and their dates,
   * whatever our own limits are, since members that each trimmed them would never agree.
   */
  async repair(offered: unknown[]): Promise<Outcome> {
    const outcome: Outcome = { kept: 0, refused: 0, deferred: 0 };
    for (let start = 0; start < offered.length; start += BATCH_ROWS) {
      if (start > 0) await setImmediate();
      await this.#storeBatch(offered.slice(start, start + BATCH_ROWS), outcome);
    }
    return outcome;
  }

  /**
   * Gives a row from another cluster as it may be stored, within our own limits.
   * A `known` row adds nothing; an `early` row is from the future.
   */
  check(row: Row): Parsed<Row, string> {
    const { records, clock } = this.#deps;
    const now = clock.now();
    const held = records.index.find(row.name, row.hash);
    if (row.keepUntil <= now || (held && !isNewer(row, held))) return refuse('known');
    if (row.clock > now + CLOCK_SKEW_SECONDS * 1000) return refuse('early');

    const cap = this.#cap();
    const verified = this.#verify(row, records.limits.maxValueBytes);
    if (!verified.ok) return verified;
    const expiresAt = Math.min(row.expiresAt, verified.value);
    const keepUntil = Math.max(expiresAt, Math.min(row.keepUntil, cap));
    return accept({ ...row, expiresAt, keepUntil });
  }

  /** Stores values from a stock node. */
  async mergeUnversioned(offered: Unversioned[]): Promise<Outcome> {
    const { records } = this.#deps;
    const values = offered.flatMap(({ name, value, expiresAt }) => {
      const latest = this.#latestExpiry(name, value, records.limits.maxValueBytes);
      return latest.ok ? { name, value, expiresAt: Math.min(expiresAt, latest.value) } : [];
    });
    const outcome = { kept: 0, refused: offered.length - values.length, deferred: 0 };
    if (values.length === 0) return this.#counted(outcome);

    await records.edit((transaction) => {
      for (const value of values) {
        const key = { name: value.name, hash: sha256Hex(value.value) };
        place(transaction, key, outcome, () => transaction.mergeUnversioned(value));
      }
      return accept(undefined);
    });
    return this.#counted(outcome);
  }

  async #storeBatch(offered: unknown[], outcome: Outcome): Promise<void> {
    const { records, clockCheck } = this.#deps;
    const rows: Row[] = [];
    for (const row of offered.map(parseRow)) {
      const checked = row ? this.#checkFromSibling(row) : refuse('malformed');
      if (checked.ok) rows.push(checked.value);
      else if (checked.reason === 'known') continue;
      // With a wrong clock, good rows look expired or premature.
      else if (clockCheck.problem) defer(outcome, "this member's clock is disputed", true);
      else if (checked.reason !== 'expired') outcome.refused++;
    }
    if (rows.length === 0) return;

    await records.editUndated((transaction) => {
      for (const row of rows) place(transaction, row, outcome, () => transaction.merge(row));
      return accept(undefined);
    });
  }

  #checkFromSibling(row: Row): Parsed<Row, string> {
    const { index, log } = this.#deps.records;
    // Most rows are our own coming back, or ones that another sibling brought first.
    if (!mergeVersions(index.find(row.name, row.hash), row)) return refuse('known');
    if (row.keepUntil <= log.steadyClock.now()) return refuse('expired');
    // A later write must still have room to count one higher.
    if (row.clock > LAST_TIME * 1000 || row.expiresAt > row.keepUntil) return refuse('malformed');
    const verified = this.#verify(row, VALUE_BYTES_CEILING);
    return verified.ok ? accept(row) : verified;
  }

  /** Gives the latest expiry that our own limits would allow the row. */
  #verify({ name, hash, value, expiresAt }: Row, maxBytes: number): Parsed<number, string> {
    if (value === null) return accept(this.#cap());
    if (sha256Hex(value) !== hash) return refuse('wrong-hash');
    if (expiresAt > this.#deps.clock.now()) return this.#latestExpiry(name, value, maxBytes);
    // An expired value is never served. It travels only to replace an older, longer-lived version.
    return fits(value, maxBytes) ? accept(this.#cap()) : refuse('too-large');
  }

  /** How long a value may be kept, or why it may not be at all. */
  #latestExpiry(name: string, value: string, maxBytes: number): Parsed<number, string> {
    if (!fits(value, maxBytes)) return refuse('too-large');
    const rules = {
      nowSeconds: unixSeconds(this.#deps.clock.now()),
      clusterKey: this.#deps.clusterKey(),
    };
    const checked = checkReplicatedValue(name, value, rules);
    if (!checked.ok) return checked;
    const signedExpiry = (checked.value.exp ?? Infinity) * 1000;
    return accept(outlivesCap(value) ? signedExpiry : Math.min(signedExpiry, this.#cap()));
  }

  #cap(): number {
    return this.#deps.clock.now() + (this.#deps.records.limits.maxTtl + CLOCK_SKEW_SECONDS) * 1000;
  }

  #counted(outcome: Outcome): Outcome {
    for (const result of RESULTS) this.#rows.inc({ result }, outcome[result]);
    return outcome;
  }
}

function fits(value: string, maxBytes: number): boolean {
  return isStorable(value) && Buffer.byteLength(value) <= maxBytes;
}

function place(
  transaction: Transaction,
  { name, hash }: Pick<Row, 'name' | 'hash'>,
  outcome: Outcome,
  merge: () => CapacityProblem | undefined,
): void {
  const before = transaction.find(name, hash);
  const problem = merge();
  if (problem) return defer(outcome, CAPACITY_PROBLEMS[problem], problem === 'store-full');
  const after = transaction.find(name, hash);
  const isSameVersion =
    before?.clock === after?.clock &&
    before?.origin === after?.origin &&
    before?.value === after?.value;
  if (!isSameVersion) outcome.kept++;
}

function defer(outcome: Outcome, reason: string, isOwnCause: boolean): void {
  outcome.deferred++;
  if (!outcome.isIncomplete) outcome.deferredFor = reason;
  outcome.isIncomplete ||= isOwnCause;
}

export function parseRow(item: unknown): Row | undefined {
  if (!isObject(item)) return undefined;
  const { name, hash, value, expiresAt, keepUntil, clock, origin, writer } = item;
  const isTag = (tag: unknown): tag is string => isString(tag) && /^[!-~]{0,32}$/.test(tag);
  const named = isString(name) && REPLICATED_NAME.test(name) && isString(hash) && HASH.test(hash);
  const timed = isCount(expiresAt) && isCount(keepUntil) && isCount(clock);
  if (!named || !timed || !isTag(origin) || !isTag(writer)) return undefined;
  if (value !== null && !isString(value)) return undefined;
  return { name: name.toLowerCase(), hash, value, expiresAt, keepUntil, clock, origin, writer };
}
