import type { Knex } from 'knex';
import type { Descriptor } from '../../protocol/descriptor.ts';
import type { SeenNode, SeenPersistence, SeenStore, SignedWire } from '../gossip/seen-store.ts';
import { Mutex } from '../tasks.ts';
import type { StoreDeps } from './change-log.ts';
import { type Database, insertRows, inStatements, readMeta, writeMeta } from './database.ts';
import { GroupCommit } from './group-commit.ts';

const TABLE = 'dmp_seen';
const REVISION_KEY = `${TABLE} revision`;

interface Columns {
  public_key: string;
  endpoint: string;
  wires: string;
  descriptor: string | null;
  first_seen: number;
  received_at: number;
  answered_at: number;
  /** Counts the commits, so that a process can read just what others have changed. */
  revision: number;
}

interface Change {
  node: SeenNode;
  removed: boolean;
}

/** Keeps the seen-store across restarts, and the same in every replica. */
export class SeenTable implements SeenPersistence {
  readonly topic = TABLE;
  readonly #database: Database;
  readonly #replicas: StoreDeps['replicas'];
  readonly #commits = new GroupCommit<undefined>(() =>
    this.#flush().catch((error: unknown) => {
      this.#dropNeedlessRemovals();
      throw error;
    }),
  );
  /** What has yet to reach the disk, by node. A failed commit leaves it for the next. */
  readonly #pending = new Map<string, Change>();
  readonly #turn = new Mutex();
  #mirror?: Pick<SeenStore, 'absorb'>;
  #revision = 0;
  /** No node that was first seen later than this has been written by this process, or loaded. */
  #storedUpTo = 0;

  constructor(database: Database, replicas?: StoreDeps['replicas']) {
    this.#database = database;
    this.#replicas = replicas;
  }

  load(): Promise<SeenNode[]> {
    return this.#database.read(async (tables) => {
      this.#revision = await revisionOf(tables);
      const nodes = await readSeen(tables);
      this.#storedUpTo = nodes.at(-1)?.firstSeen ?? 0;
      return nodes;
    });
  }

  /** From now on, what other processes store is handed to `store`. */
  mirrorIn(store: Pick<SeenStore, 'absorb'>): void {
    this.#mirror = store;
  }

  refresh(): Promise<void> {
    return this.#turn.run(() => this.#database.read((tables) => this.#catchUp(tables)));
  }

  save(node: SeenNode): void {
    this.#pending.set(node.publicKey + node.endpoint, { node, removed: false });
  }

  remove(node: SeenNode): void {
    this.#pending.set(node.publicKey + node.endpoint, { node, removed: true });
  }

  async commit(): Promise<void> {
    if (this.#pending.size > 0) await this.#commits.submit(undefined);
  }

  /** While commits fail, a flood would otherwise leave a removal behind for each of its keys. */
  #dropNeedlessRemovals(): void {
    for (const [id, { node, removed }] of this.#pending) {
      if (removed && node.firstSeen > this.#storedUpTo) this.#pending.delete(id);
    }
  }

  async #catchUp(tables: Knex): Promise<void> {
    const head = await revisionOf(tables);
    const news = head > this.#revision ? await readSeen(tables, this.#revision) : [];
    for (const node of news) {
      this.#mirror?.absorb(node, this.#pending.has(node.publicKey + node.endpoint));
    }
    this.#revision = head;
  }

  async #flush(): Promise<void> {
    if (this.#pending.size === 0) return;
    await this.#turn.run(async () => {
      const changes = await this.#database.write(async (transaction) => {
        // Under the lock, so that no newer heartbeat from another replica is overwritten.
        await this.#catchUp(transaction);
        return this.#writePending(transaction);
      });
      this.#revision++;
      for (const [id, change] of changes) {
        this.#storedUpTo = Math.max(this.#storedUpTo, change.node.firstSeen);
        if (this.#pending.get(id) === change) this.#pending.delete(id);
      }
    });
    await this.#replicas?.announce(this.topic);
  }

  async #writePending(transaction: Knex): Promise<[string, Change][]> {
    const revision = this.#revision + 1;
    const changes = [...this.#pending];
    const saved = changes.flatMap(([, { node, removed }]) =>
      removed ? [] : toColumns(node, revision),
    );
    const gone = changes.flatMap(([, { node, removed }]) =>
      removed ? [[node.publicKey, node.endpoint]] : [],
    );

    const key = ['public_key', 'endpoint'];
    await insertRows(transaction, TABLE, saved, key);
    for (const keys of inStatements(gone)) await transaction(TABLE).whereIn(key, keys).delete();
    await writeMeta(transaction, REVISION_KEY, String(revision));
    return changes;
  }
}

async function revisionOf(tables: Knex): Promise<number> {
  return Number((await readMeta(tables, REVISION_KEY)) ?? 0);
}

/** In the order first seen. */
export async function readSeen(tables: Knex, afterRevision = -1): Promise<SeenNode[]> {
  const rows = await tables<Columns>(TABLE)
    .where('revision', '>', afterRevision)
    .orderBy('first_seen');
  return rows.map((row) => ({
    publicKey: row.public_key,
    endpoint: row.endpoint,
    wires: JSON.parse(row.wires) as SignedWire[],
    descriptor: row.descriptor ? (JSON.parse(row.descriptor) as Descriptor) : undefined,
    firstSeen: row.first_seen,
    receivedAt: row.received_at,
    answeredAt: row.answered_at,
  }));
}

function toColumns(node: SeenNode, revision: number): Columns {
  return {
    public_key: node.publicKey,
    endpoint: node.endpoint,
    wires: JSON.stringify(node.wires),
    descriptor: node.descriptor ? JSON.stringify(node.descriptor) : null,
    first_seen: node.firstSeen,
    received_at: node.receivedAt,
    answered_at: node.answeredAt,
    revision,
  };
}
