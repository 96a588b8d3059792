import type { Counter } from 'prom-client';
import { accept } from '../../../protocol/parsed.ts';
import type { Metrics } from '../../../runtime/metrics.ts';
import { MIRRORED, type Row, sizeOf } from '../../records/row.ts';
import type { RecordStore } from '../../records/store.ts';
import type { Transaction } from '../../records/transaction.ts';
import { type Admission, parseRow } from '../../replication/admission.ts';
import { arrivalProblem, DIRECTIONS, type Flow, type RowFailure } from './flow.ts';

export interface InboxDeps {
  records: RecordStore;
  admission: Admission;
  ownZones: () => string[];
  metrics: Metrics;
}

/** Applies batches from other tiers, as mirrored rows. */
export class Inbox {
  readonly #deps: InboxDeps;
  readonly #maxBytes: number;
  readonly #rows: Counter<'direction' | 'result'>;

  constructor(deps: InboxDeps, maxBytes: number) {
    this.#deps = deps;
    this.#maxBytes = maxBytes;
    this.#rows = deps.metrics.counter('dmp_tier_rows_total', 'New rows that other tiers offered.', {
      direction: DIRECTIONS,
      result: ['applied', 'deferred', 'refused'],
    });
  }

  /**
   * One commit. A version that is held already changes nothing, so a batch can safely come twice.
   */
  async apply(flow: Flow, offered: unknown[]): Promise<RowFailure[]> {
    const { records, admission, ownZones } = this.#deps;
    const failures: RowFailure[] = [];
    const fail = (name: string, reason: string, deferred = false): void => {
      failures.push({ name, reason, deferred });
    };

    const rows: Row[] = [];
    for (const row of offered.map(parseRow)) {
      const problem = row ? arrivalProblem(flow, ownZones(), row.name) : 'malformed';
      if (problem) fail(row?.name ?? '', problem);
      if (problem || !row) continue;
      const checked = admission.check({ ...row, writer: MIRRORED });
      if (checked.ok) rows.push(checked.value);
      else if (checked.reason !== 'known') {
        fail(row.name, checked.reason, checked.reason === 'early');
      }
    }

    let applied = 0;
    if (rows.length > 0) {
      await records.edit((transaction) => {
        for (const row of rows) {
          const problem = this.#hasRoom(transaction, row) ? transaction.merge(row) : 'mirror-full';
          if (problem) fail(row.name, problem, true);
          else applied++;
        }
        return accept(undefined);
      });
    }
    const { direction } = flow;
    this.#rows.inc({ direction, result: 'applied' }, applied);
    for (const { deferred } of failures) {
      this.#rows.inc({ direction, result: deferred ? 'deferred' : 'refused' });
    }
    return failures;
  }

  /** Other tiers may take only part of the store, so that they cannot crowd out our own mail. */
  #hasRoom(transaction: Transaction, row: Row): boolean {
    const held = transaction.find(row.name, row.hash);
    if (held && row.value === null) return true;
    const added = sizeOf(row) - (held?.writer === MIRRORED ? sizeOf(held) : 0);
    return added <= 0 || transaction.bytesOf(MIRRORED) + added <= this.#maxBytes;
  }
}
