import type { Certificate } from '../../../protocol/certificate.ts';
import { sha256Hex } from '../../../protocol/hash.ts';
import type { Clock } from '../../../runtime/clock.ts';
import type { Database } from '../../db/database.ts';
import type { Row } from '../../records/row.ts';
import type { RecordStore } from '../../records/store.ts';
import { type Page, readPage } from '../../replication/log-pages.ts';
import { type Flow, isSent } from './flow.ts';

/** With the row that fills it, a batch stays under the 1 MiB that proxies commonly allow. */
const BATCH_BYTES = 256 * 1024;
/** Most changes are mail, and concern no other tier. They must not each cost a read of the log. */
const RESCAN_MS = 100;

export interface OutboxDeps {
  records: RecordStore;
  database: Database;
  clock: Clock;
  ownZones: () => string[];
}

export interface BatchRequest {
  flow: Flow;
  own: Certificate;
  /** The epoch of the store that the rows are for, if the cursor is not kept in that store. */
  receiver?: string;
  cursor: string;
  waitMs: number;
  signal: AbortSignal;
}

/**
 * The queue for another tier is the change log itself, beyond a cursor. So a change is queued in
 * the very commit that makes it, and there is no second limit at which it could be dropped.
 */
export class Outbox {
  readonly #deps: OutboxDeps;
  readonly #names: string[];

  constructor(deps: OutboxDeps, names: string[]) {
    this.#deps = deps;
    this.#names = names;
  }

  /** Waits until there are rows to send, or the time is up. */
  async next({ flow, own, receiver, cursor, waitMs, signal }: BatchRequest): Promise<Page<Row>> {
    const { records, database, clock, ownZones } = this.#deps;
    const home = { zones: ownZones(), certifiedZones: own.zones, names: this.#names };
    // If any of these changes, so does what is due, and the cursor must start over.
    const epoch = sha256Hex(JSON.stringify([database.epoch, receiver, flow, home])).slice(0, 16);
    const source = { log: records.log, epoch, clock };
    const request = { signal, maxBytes: BATCH_BYTES, wants: (row: Row) => isSent(flow, home, row) };

    const deadline = clock.monotonicNow() + waitMs;
    let page = await readPage(source, { ...request, cursor, waitMs });
    while (page.items.length === 0 && clock.monotonicNow() < deadline && !signal.aborted) {
      if (!page.more) await clock.sleep(RESCAN_MS, signal);
      const leftMs = Math.max(deadline - clock.monotonicNow(), 0);
      page = await readPage(source, { ...request, cursor: page.cursor, waitMs: leftMs });
    }
    // Who wrote a row is no other tier's concern.
    return { ...page, items: page.items.map((row) => ({ ...row, writer: '' })) };
  }
}
