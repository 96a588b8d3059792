// Scrubbing, as ZFS has it: reads a log's table through at a steady pace, checks each row against
// its hash and against the view, and writes the view's copy back where the table has lost its own.
import type { Knex } from 'knex';
import type { Counter } from 'prom-client';
import type { Metrics } from '../../runtime/metrics.ts';
import { every, type Runtime, type Task } from '../../runtime/tasks.ts';
import type { ChangeLog } from './change-log.ts';
import type { Database } from './database.ts';
import { deleteWhereIn, selectAfter, selectAt, type StoredRow } from './log-table.ts';

const PAGE_ROWS = 500;
/** A full store at the default limit is read within a minute, and no query waits long. */
const SCRUB_ROWS_PER_SECOND = 4000;
const CHECK_MS = 1000;
/** Rows that fall due sooner may be swept or purged while they are counted. */
const DUE_SOON_MS = 10_000;

const FINDINGS = ['damaged', 'lost', 'stray'] as const;
type Findings = Record<(typeof FINDINGS)[number], number>;

export interface ScrubberDeps<Item> extends Runtime {
  database: Database;
  changeLog: ChangeLog<Item>;
  repairs: Counter<'finding'>;
}

export function scrubCounter(metrics: Metrics): Counter<'finding'> {
  return metrics.counter('dmp_store_scrubbed_rows_total', 'Rows that were wrong on disk.', {
    finding: FINDINGS,
  });
}

export class Scrubber<Item> {
  readonly #deps: ScrubberDeps<Item>;
  readonly #intervalMs: number;
  #startedAt: number;

  constructor(deps: ScrubberDeps<Item>, intervalSeconds: number) {
    this.#deps = deps;
    this.#intervalMs = intervalSeconds * 1000;
    this.#startedAt = deps.clock.monotonicNow();
  }

  get task(): Task {
    return every(CHECK_MS, 'scrub the store', this.#deps, (signal) => this.#scrubIfDue(signal));
  }

  async #scrubIfDue(signal: AbortSignal): Promise<void> {
    const { clock, database, changeLog } = this.#deps;
    const { fault } = changeLog;
    if (fault) {
      await database.epochs.renew(fault);
      // An empty commit puts the head back.
      await changeLog.append(() => []);
      changeLog.fault = undefined;
      this.#startedAt = -Infinity;
    }
    if (clock.monotonicNow() - this.#startedAt < this.#intervalMs) return;

    const startedAt = clock.monotonicNow();
    const findings = { damaged: 0, lost: 0, stray: 0 };
    try {
      // After a rollback this process may hold the only copy of a write, so that comes first.
      if (fault === 'rolled-back') await this.#writeBack(findings, signal);
      await this.#checkRows(findings, signal);
      if (await this.#hasLostRows()) await this.#writeBack(findings, signal);
    } finally {
      this.#report(findings);
    }
    if (!changeLog.fault) this.#startedAt = startedAt;
  }

  async #checkRows(findings: Findings, signal: AbortSignal): Promise<void> {
    const { clock, database, changeLog } = this.#deps;
    for (let after = 0; !signal.aborted && !changeLog.fault;) {
      const page = await database.read((tables) =>
        selectAfter(tables, changeLog.table, after, PAGE_ROWS),
      );
      const suspects = page.filter((row) => this.#isWrong(row)).map(({ position }) => position);
      if (suspects.length > 0) await this.#replace(suspects, findings);
      const last = page[PAGE_ROWS - 1];
      if (!last) return;
      after = last.position;
      await clock.sleep((1000 * PAGE_ROWS) / SCRUB_ROWS_PER_SECOND, signal);
    }
  }

  #isWrong({ position, item, fingerprint }: StoredRow<Item | undefined>): boolean {
    const { clock, changeLog } = this.#deps;
    const { table, view } = changeLog;
    if (position > changeLog.position) return false;
    if (item === undefined) return true;
    if (view.rejects?.(item)) return false;
    const held = view.find(item);
    if (held?.position !== position) return table.keepUntil(item) > clock.now();
    return table.fingerprint(held.item) !== fingerprint;
  }

  /** A suspect may only have been replaced since it was read, so it is read again under the lock. */
  #replace(suspects: number[], findings: Findings): Promise<void> {
    const { changeLog } = this.#deps;
    const { table, view } = changeLog;
    return changeLog.append(async (transaction) => {
      const rows = await selectAt(transaction, table, suspects);
      const wrong = rows.filter((row) => this.#isWrong(row));
      const positions = wrong.map(({ position }) => position);
      await deleteWhereIn(transaction, table, 'position', positions);

      return wrong.flatMap(({ position, item }) => {
        const held = item === undefined ? undefined : view.find(item);
        // What the view read at this very position is the original, and is written back as lost.
        const isDamaged = item === undefined || held?.position === position;
        findings[isDamaged ? 'damaged' : 'stray']++;
        return isDamaged ? [] : (table.merge(held?.item, item) ?? []);
      });
    });
  }

  /** A row that is written during the count can give a false alarm, which the lock rules out. */
  async #hasLostRows(): Promise<boolean> {
    const { database, changeLog } = this.#deps;
    if (await database.read((tables) => this.#isCountRight(tables))) return false;
    let isRight = true;
    await changeLog.append(async (transaction) => {
      isRight = await this.#isCountRight(transaction);
      return [];
    });
    return !isRight;
  }

  async #isCountRight(tables: Knex): Promise<boolean> {
    const { clock, changeLog } = this.#deps;
    const time = clock.now() + DUE_SOON_MS;
    const rows = tables(changeLog.table.name).where('keep_until', '>', time);
    const [{ count } = {}] = await rows.count({ count: '*' });
    return count === changeLog.view.countKeptAfter(time);
  }

  async #writeBack(findings: Findings, signal: AbortSignal): Promise<void> {
    let batch: Item[] = [];
    for (const { item } of this.#deps.changeLog.view.entries()) {
      if (batch.push(item) < PAGE_ROWS) continue;
      await this.#writeBackLost(batch, findings);
      if (signal.aborted) return;
      batch = [];
    }
    await this.#writeBackLost(batch, findings);
  }

  #writeBackLost(items: Item[], findings: Findings): Promise<void> {
    const { changeLog } = this.#deps;
    const { table, view, steadyClock } = changeLog;
    return changeLog.append(async (transaction) => {
      const now = steadyClock.now();
      const held = items.flatMap((item) => view.find(item) ?? []);
      const kept = held.filter(({ item }) => table.keepUntil(item) > now);
      const positions = kept.map(({ position }) => position);
      const stored = await selectAt(transaction, table, positions);
      const present = new Set(stored.map(({ position }) => position));
      const lost = kept.filter(({ position }) => !present.has(position));
      findings.lost += lost.length;
      return lost.map(({ item }) => item);
    });
  }

  #report(findings: Findings): void {
    const { log, changeLog, repairs } = this.#deps;
    if (FINDINGS.every((finding) => findings[finding] === 0)) return;
    for (const finding of FINDINGS) repairs.inc({ finding }, findings[finding]);
    log.warn({ table: changeLog.topic, ...findings }, 'repaired rows that were wrong on disk');
  }
}
