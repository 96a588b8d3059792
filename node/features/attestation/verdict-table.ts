import type { Knex } from 'knex';
import { peerId } from '../../../protocol/heartbeat.ts';
import { Mutex } from '../../../runtime/tasks.ts';
import { type Database, inStatements } from '../../db/database.ts';
import { readMeta, writeMeta } from '../../db/meta.ts';
import type { Replicas } from '../../db/replicas/replicas.ts';
import type { Verdict } from './verdicts.ts';

const TABLE = 'dmp_attestations';
const REVISION_KEY = `${TABLE} revision`;
export const MAX_VERDICTS = 512;

interface Columns {
  peer: string;
  verdict: string;
}

/** The latest verdict on each peer, by key and endpoint. It is the same in every replica. */
export class VerdictTable {
  readonly topic = TABLE;
  readonly #database: Database;
  readonly #replicas: Replicas;
  readonly #mutex = new Mutex();
  #held = new Map<string, Verdict>();
  #revision = 0;

  constructor({ database, replicas }: { database: Database; replicas: Replicas }) {
    this.#database = database;
    this.#replicas = replicas;
  }

  get(id: string): Verdict | undefined {
    return this.#held.get(id);
  }

  refresh(): Promise<void> {
    return this.#mutex.run(() => this.#database.read((tables) => this.#catchUp(tables)));
  }

  /** Above `MAX_VERDICTS` the oldest verdicts are evicted, except those of the peers in `kept`. */
  async save(verdicts: Verdict[], kept: Set<string>): Promise<void> {
    await this.#mutex.run(async () => {
      this.#held = await this.#database.write(async (transaction) => {
        await this.#catchUp(transaction);
        const fresh = new Map(verdicts.map((verdict) => [peerId(verdict), verdict]));
        const all = new Map([...this.#held, ...fresh]);
        const evicted = [...all]
          .filter(([id]) => !kept.has(id))
          .sort(([, a], [, b]) => a.checkedAt - b.checkedAt)
          .slice(0, Math.max(all.size - MAX_VERDICTS, 0))
          .map(([id]) => id);
        for (const id of evicted) all.delete(id);

        const rows = [...fresh].map(([peer, verdict]) => ({
          peer,
          verdict: JSON.stringify(verdict),
        }));
        for (const some of inStatements(rows)) {
          await transaction(TABLE).insert(some).onConflict('peer').merge();
        }
        for (const ids of inStatements(evicted)) {
          await transaction(TABLE).whereIn('peer', ids).delete();
        }
        await writeMeta(transaction, REVISION_KEY, String(this.#revision + 1));
        return all;
      });
      this.#revision++;
    });
    await this.#replicas.announce(this.topic);
  }

  async #catchUp(tables: Knex): Promise<void> {
    const head = Number((await readMeta(tables, REVISION_KEY)) ?? 0);
    if (head === this.#revision) return;
    const rows = await tables<Columns>(TABLE);
    this.#held = new Map(rows.map(({ peer, verdict }) => [peer, JSON.parse(verdict) as Verdict]));
    this.#revision = head;
  }
}
