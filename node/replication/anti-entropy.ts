// Anti-entropy, as in Dynamo and Cassandra: compares digest trees with a sibling, descends where they
// differ, and fetches what the log should have brought and did not. It only pulls. The sibling does
// the same, so a difference is repaired in both directions.
import type { Counter } from 'prom-client';
import { isCount, isObject, listOf, messageOf } from '../../protocol/parsed.ts';
import { HOUR } from '../../protocol/time.ts';
import { backoffMs } from '../../runtime/backoff.ts';
import { ClockOffset } from '../../runtime/clock-offset.ts';
import type { Metrics } from '../../runtime/metrics.ts';
import { nextChange, Notifier, type Runtime } from '../../runtime/tasks.ts';
import type { ChangeLog } from '../db/change-log.ts';
import { DigestTree, LEAF_DEPTH, plus, ROOT } from '../db/digest-tree.ts';
import type { Outcome } from './admission.ts';
import {
  bucketSums,
  entriesIn,
  type Entry,
  isCounts,
  MAX_LISTED_ROWS,
  MAX_RANGES,
  type SlotListing,
} from './comparison.ts';
import { FIRST_RETRY_MS, type LogFollower } from './follower.ts';
import { PAGE_ITEMS, positionOf } from './log-pages.ts';

/** A sibling may have to read many rows from its disk to answer. */
export const COMPARISON_TIMEOUT_MS = 30_000;
/** After a round, the pause is at least this many times as long, which bounds the load. */
const MIN_PAUSE_FACTOR = 3;
/** Whether a row is acceptable can depend on the date, so a refusal is not remembered for ever. */
const RESIDUE_LIFETIME_MS = HOUR * 1000;

export type DifferenceCounter = Counter<'stream' | 'result'>;

export function differenceCounter(metrics: Metrics): DifferenceCounter {
  return metrics.counter('dmp_sync_differences_total', 'Rows that only a comparison brought.', {
    stream: ['records', 'credentials'],
    result: ['repaired', 'deferred', 'refused'],
  });
}

/** One sibling's copy of one log. */
export interface ComparedLog {
  /** Names the sibling in the node's log. */
  peer: string;
  /** The sibling answers comparisons, and our clock is fit to judge its rows by. */
  canCompare: () => boolean;
  ask(request: object, signal: AbortSignal): Promise<Record<string, unknown>>;
  merge(items: unknown[]): Promise<Outcome>;
}

export interface AntiEntropyDeps<Item> extends Runtime {
  own: ChangeLog<Item>;
  theirs: ComparedLog;
  follower: LogFollower;
  differences: DifferenceCounter;
}

export interface AntiEntropySettings {
  stream: string;
  intervalMs: number;
}

/** Plain data, so that the leading replica can report it to the others. */
export interface Comparison {
  /** A round has been completed since start-up. */
  done: boolean;
  /** Rows that the last round found missing, and could not store. */
  missing: number;
  /** Rows are being repaired, or found no room in the store. */
  isIncomplete: boolean;
  error?: string;
}

interface Round extends Outcome {
  /** The follower's cursor when the round began. */
  cursor: string;
  afterSlot: number;
  signal: AbortSignal;
}

export class AntiEntropy<Item> {
  readonly changes = new Notifier();
  comparison: Comparison = { done: false, missing: 0, isIncomplete: false };
  readonly #deps: AntiEntropyDeps<Item>;
  readonly #settings: AntiEntropySettings;
  /**
   * By how much the sibling's sums exceed ours in slots where there is nothing to fetch: it holds
   * values that we refuse, or lacks rows of ours. Such a slot is not listed again until that changes.
   */
  #residue = new DigestTree();
  #residueSince = -Infinity;
  readonly #dates: ClockOffset;

  constructor(deps: AntiEntropyDeps<Item>, settings: AntiEntropySettings) {
    this.#deps = deps;
    this.#settings = settings;
    this.#dates = new ClockOffset(deps.clock);
  }

  async run(signal: AbortSignal): Promise<void> {
    const { clock, follower, theirs } = this.#deps;
    const { intervalMs } = this.#settings;
    for (let failures = 0; !signal.aborted;) {
      // While the log has more, every row still to come would look like a difference.
      if (!follower.isAtHead || !theirs.canCompare()) {
        await nextChange(follower.changes, signal);
        continue;
      }
      const startedAt = clock.monotonicNow();
      let pauseMs = intervalMs;
      try {
        await this.#round(signal);
        failures = 0;
      } catch (error) {
        if (signal.aborted as boolean) break;
        this.#noteFailure(messageOf(error));
        pauseMs = backoffMs(++failures, { firstMs: FIRST_RETRY_MS, maxMs: intervalMs });
      }
      this.changes.notify();
      const workedMs = failures > 0 ? 0 : clock.monotonicNow() - startedAt;
      await clock.sleep(Math.max(pauseMs, MIN_PAUSE_FACTOR * workedMs), signal);
    }
  }

  async #round(signal: AbortSignal): Promise<void> {
    const { clock, log, own, theirs, follower } = this.#deps;
    const round: Round = {
      cursor: follower.progress.position,
      afterSlot: own.slotOf(clock.now()),
      signal,
      kept: 0,
      refused: 0,
      deferred: 0,
    };
    this.#expireResidue(round.afterSlot);
    await this.#descend(round, 0, [ROOT]);

    const { kept: repaired, deferred: missing, isIncomplete = false } = round;
    if (repaired > 0 || missing > this.comparison.missing) {
      const fields = { stream: this.#settings.stream, peer: theirs.peer, repaired, missing };
      log.warn(fields, 'found rows that this member lacked');
    }
    this.comparison = { done: true, missing, isIncomplete };
  }

  #expireResidue(afterSlot: number): void {
    const wasStepped = this.#dates.steppedAt > this.#residueSince;
    const now = this.#deps.clock.monotonicNow();
    if (wasStepped || now - this.#residueSince >= RESIDUE_LIFETIME_MS) {
      this.#residue = new DigestTree();
      this.#residueSince = now;
    }
    this.#residue.dropThrough(afterSlot);
  }

  async #descend(round: Round, depth: number, parents: number[]): Promise<void> {
    const differing = await this.#differingChildren(round, depth, parents);
    while (differing.length > 0) {
      const some = differing.slice(0, MAX_RANGES);
      if (depth < LEAF_DEPTH) await this.#descend(round, depth + 1, some);
      differing.splice(0, depth < LEAF_DEPTH ? some.length : await this.#repair(round, some));
    }
  }

  async #differingChildren(round: Round, depth: number, parents: number[]): Promise<number[]> {
    const { own, theirs } = this.#deps;
    const query = { afterSlot: round.afterSlot, depth, parents };
    const { sums } = await theirs.ask({ step: 'sums', ...query }, round.signal);
    if (!isPairs(sums)) throw new Error('the comparison has no sums');
    const [ours, residue] = [own.digest.sums(query), this.#residue.sums(query)];
    // Where the sibling has no rows, there is nothing to fetch.
    return sums
      .filter(([node, sum]) => sum !== plus(ours.get(node) ?? 0, residue.get(node) ?? 0))
      .map(([node]) => node);
  }

  /** Repairs as many of the slots as one request covers, and gives that number. */
  async #repair(round: Round, slots: number[]): Promise<number> {
    const { own, theirs } = this.#deps;
    const held = await this.#read(slots);
    const sketches = held.map(({ slot, entries }) => ({
      slot,
      buckets: bucketSums(entries, Math.ceil(Math.sqrt(entries.length + 1))),
    }));
    const answer = await theirs.ask({ step: 'list', slots: sketches }, round.signal);
    const listings = listOf(answer.slots, held.length);
    if (listings.length === 0 || !listings.every(isListing)) {
      throw new Error('the comparison has no listing');
    }

    const fingerprints = new Set(held.flatMap(({ entries }) => entries.map(([, own]) => own)));
    const isLacking = ([, fingerprint]: Entry): boolean => !fingerprints.has(fingerprint);
    const readTo = positionOf(round.cursor, String(answer.epoch)) ?? 0;
    // The follower is about to bring the rows beyond its cursor.
    const isOnItsWay = (entry: Entry): boolean => isLacking(entry) && entry[0] > readTo;
    const lacking = listings.flatMap(({ entries }) => entries.filter(isLacking));
    const due = lacking.filter((entry) => !isOnItsWay(entry)).map(([position]) => position);
    const { kept, deferred } = round;
    await this.#fetch(round, due);

    for (const [index, { sum, entries }] of listings.entries()) {
      const slot = slots[index] ?? 0;
      if (entries.length === MAX_LISTED_ROWS) {
        // The listing was cut short, and goes on as long as that achieves something.
        return round.kept > kept ? index : index + 1;
      }
      const isSettled = round.deferred === deferred && !entries.some(isOnItsWay);
      const excess = isSettled ? plus(sum, -own.digest.sumOf(slot)) : 0;
      this.#residue.add(slot, excess - this.#residue.sumOf(slot));
    }
    return listings.length;
  }

  async #read(slots: number[]): Promise<{ slot: number; entries: Entry[] }[]> {
    const held = [];
    let rows = 0;
    for (const slot of slots) {
      const entries = await entriesIn(this.#deps.own, slot);
      held.push({ slot, entries });
      rows += entries.length;
      if (rows >= MAX_LISTED_ROWS) break;
    }
    return held;
  }

  async #fetch(round: Round, wanted: number[]): Promise<void> {
    const { theirs } = this.#deps;
    for (let left = wanted.toSorted((a, b) => a - b); left.length > 0;) {
      const positions = left.slice(0, PAGE_ITEMS);
      const { items, through } = await theirs.ask({ step: 'rows', positions }, round.signal);
      if (!isCount(through) || !positions.includes(through)) {
        throw new Error('the comparison has no rows');
      }
      this.#count(round, await theirs.merge(listOf(items, PAGE_ITEMS)));
      left = left.filter((position) => position > through);
    }
  }

  #count(round: Round, { kept, refused, deferred, isIncomplete }: Outcome): void {
    const { stream } = this.#settings;
    for (const [result, count] of Object.entries({ repaired: kept, refused, deferred })) {
      this.#deps.differences.inc({ stream, result }, count);
    }
    round.kept += kept;
    round.deferred += deferred;
    round.isIncomplete ||= isIncomplete;
    // One lost row suggests more, until the round has shown otherwise.
    if (kept === 0 || this.comparison.isIncomplete) return;
    this.comparison = { ...this.comparison, isIncomplete: true };
    this.changes.notify();
  }

  #noteFailure(error: string): void {
    const { log, theirs } = this.#deps;
    if (this.comparison.error === undefined) {
      log.warn({ stream: this.#settings.stream, peer: theirs.peer, error }, 'comparison failed');
    }
    this.comparison = { ...this.comparison, error };
  }
}

function isPairs(value: unknown): value is [number, number][] {
  return Array.isArray(value) && value.every((pair) => isCounts(pair, 2) && pair.length === 2);
}

function isListing(value: unknown): value is SlotListing {
  return isObject(value) && isCount(value.sum) && isPairs(value.entries);
}
