import type { Knex } from 'knex';
import {
  type Advert,
  type DhtValue,
  MAX_VALUES_PER_KEY,
  valueOf,
} from '../../../protocol/dht/advert.ts';
import { CLOCK_SKEW_SECONDS, unixSeconds } from '../../../protocol/time.ts';
import type { Clock } from '../../../runtime/clock.ts';
import type { Database } from '../../db/database.ts';

const TABLE = 'dmp_dht_values';
/** The source of the node's own adverts, to which no limit applies. */
export const OWN = '';

interface Row {
  key: string;
  type: string;
  signer: string;
  payload: string;
  issued_at: number;
  expires_at: number;
  /** The client address from which the advert first came. */
  source: string;
}

type PutResult = 'stored' | 'stale' | 'key-full' | 'store-full';

export interface ValueStoreDeps {
  database: Pick<Database, 'read' | 'write'>;
  clock: Clock;
}

/** Verified adverts: one for each key, type and signer. Reads skip expired and postdated rows. */
export class ValueStore {
  readonly #database: ValueStoreDeps['database'];
  readonly #clock: Clock;
  readonly #maxValues: number;

  constructor({ database, clock }: ValueStoreDeps, maxValues: number) {
    this.#database = database;
    this.#clock = clock;
    this.#maxValues = maxValues;
  }

  put({ key, payload: advert }: DhtValue, source: string): Promise<PutResult> {
    const { type, node_id: signer, issued_at, expires_at } = advert;
    const row = { key, type, signer, issued_at, expires_at, payload: JSON.stringify(advert) };
    return this.#database.write(async (tables) => {
      const atKey = await this.#live(tables).where({ key, type }).orderBy('issued_at');
      const held = atKey.find((other) => other.signer === signer);
      if (held && parse(held).payload.signature === advert.signature) return 'stored';
      if (held && held.issued_at >= issued_at) return 'stale';

      const [oldest] = atKey;
      if (!held && oldest && atKey.length >= MAX_VALUES_PER_KEY) {
        // Anyone may advertise content, so a full key refuses new content adverts and evicts none.
        if (type === 'content' && source !== OWN) return 'key-full';
        await remove(tables, oldest);
      } else if (!held && source !== OWN && !(await this.#makeRoom(tables, source))) {
        return 'store-full';
      }
      await tables<Row>(TABLE)
        .insert({ ...row, source: source === OWN ? OWN : (held?.source ?? source) })
        .onConflict(['key', 'type', 'signer'])
        .merge();
      return 'stored';
    });
  }

  async get(key: string): Promise<DhtValue[]> {
    return (await this.#database.read((tables) => this.#live(tables).where({ key }))).map(parse);
  }

  async own(): Promise<DhtValue[]> {
    const rows = await this.#database.read((tables) => this.#live(tables).where({ source: OWN }));
    return rows.map(parse);
  }

  async keys(): Promise<string[]> {
    const rows = await this.#database.read((tables) => this.#live(tables).distinct('key'));
    return rows.map(({ key }) => key);
  }

  size(): Promise<number> {
    return this.#database.read((tables) => count(this.#live(tables)));
  }

  evictExpired(): Promise<number> {
    return this.#database.write((tables) => this.#deleteExpired(tables));
  }

  /** A full store evicts from the address with most adverts, so a flood displaces only itself. */
  async #makeRoom(tables: Knex, source: string): Promise<boolean> {
    await this.#deleteExpired(tables);
    const others = (): Knex.QueryBuilder<Row, Row[]> =>
      this.#live(tables).whereNot({ source: OWN });
    if ((await count(others())) < this.#maxValues) return true;

    const [largest] = await others()
      .select('source')
      .groupBy('source')
      .orderByRaw('count(*) desc')
      .limit(1);
    if (!largest || largest.source === source) return false;
    const victim = await others().where(largest).orderBy('expires_at', 'desc').first();
    if (victim) await remove(tables, victim);
    return true;
  }

  #live(tables: Knex): Knex.QueryBuilder<Row, Row[]> {
    const nowSeconds = unixSeconds(this.#clock.now());
    return tables<Row, Row[]>(TABLE)
      .where('expires_at', '>', nowSeconds)
      .where('issued_at', '<=', nowSeconds + CLOCK_SKEW_SECONDS);
  }

  #deleteExpired(tables: Knex): Promise<number> {
    return tables<Row>(TABLE).where('expires_at', '<=', unixSeconds(this.#clock.now())).delete();
  }
}

function parse({ payload }: Row): DhtValue {
  return valueOf(JSON.parse(payload) as Advert);
}

async function count(query: Knex.QueryBuilder<Row, Row[]>): Promise<number> {
  const [row] = await query.count<{ rows: number }[]>({ rows: '*' });
  return row?.rows ?? 0;
}

async function remove(tables: Knex, { key, type, signer }: Row): Promise<void> {
  await tables<Row>(TABLE).where({ key, type, signer }).delete();
}
