import { contactOf, type Entry, type RoutingTable } from '../../../mesh/dht/routing-table.ts';
import type { Address } from '../../../protocol/dht/fields.ts';
import { HOUR, isPostdated, unixSeconds } from '../../../protocol/time.ts';
import { RetryTimer } from '../../../runtime/backoff.ts';
import { ClockOffset } from '../../../runtime/clock-offset.ts';
import type { Clock } from '../../../runtime/clock.ts';
import { type Database, inStatements } from '../../db/database.ts';
import type { Replicas } from '../../db/replicas/replicas.ts';
import type { TableMaintainer } from './table-maintainer.ts';

const TABLE = 'dmp_dht_contacts';
const MAX_ROWS = 512;
const REWRITE_MS = HOUR * 1000;
const RETRY_ALONE_MS = 60_000;

interface Row {
  node_id: string;
  address: string;
  saved_at: number;
}

export interface ContactStoreDeps {
  database: Database;
  replicas: Replicas;
  table: RoutingTable;
  maintainer: TableMaintainer;
  clock: Clock;
}

/**
 * Saves contacts in the database, for the next start and for the other replicas, since a caller
 * reaches only one replica. A contact that is read back enters the routing table only after a ping.
 */
export class ContactStore {
  readonly #deps: ContactStoreDeps;
  readonly #retries: RetryTimer;
  readonly #offset: ClockOffset;
  /** The rows that this process has already read, by node id. */
  #known = new Map<string, Row>();

  constructor(deps: ContactStoreDeps) {
    this.#deps = deps;
    this.#retries = new RetryTimer(deps.clock);
    this.#offset = new ClockOffset(deps.clock);
  }

  async step(): Promise<void> {
    const { table, replicas } = this.#deps;
    if (table.live.length === 0 && this.#retries.isDue(RETRY_ALONE_MS)) {
      this.#retries.tried();
      this.#known.clear();
      await this.#read();
    }
    const hasWritten = await this.#write();
    if (hasWritten || replicas.others.length > 0) await this.#read();
  }

  async #read(): Promise<void> {
    const { database, maintainer } = this.#deps;
    const rows = await database.read((tables) => tables<Row>(TABLE).orderBy('saved_at', 'desc'));
    for (const { node_id: id, address } of rows) {
      if (this.#known.get(id)?.address === address) continue;
      maintainer.heardFrom(contactOf(id, JSON.parse(address) as Address));
    }
    this.#known = new Map(rows.map((row) => [row.node_id, row]));
  }

  async #write(): Promise<boolean> {
    const { database, table, clock } = this.#deps;
    const rows = table.live
      .slice(0, MAX_ROWS)
      .filter((entry) => this.#needsSaving(entry))
      .map(({ id, address }) => ({
        node_id: id,
        address: JSON.stringify(address),
        saved_at: clock.now(),
      }));
    if (rows.length === 0) return false;

    await database.write(async (tables) => {
      for (const batch of inStatements(rows)) {
        await tables<Row>(TABLE).insert(batch).onConflict('node_id').merge();
      }
      const newest = tables<Row>(TABLE).select('node_id').orderBy('saved_at', 'desc');
      await tables<Row>(TABLE).whereNotIn('node_id', newest.limit(MAX_ROWS)).delete();
    });
    return true;
  }

  #needsSaving({ id, address, answeredAt }: Entry): boolean {
    const saved = this.#known.get(id);
    if (!saved) return true;
    if (isPostdated(unixSeconds(saved.saved_at), unixSeconds(this.#deps.clock.now()))) return true;
    const rewriteMs = JSON.stringify(address) === saved.address ? REWRITE_MS : 0;
    return this.#offset.toDate(answeredAt) > saved.saved_at + rewriteMs;
  }
}
