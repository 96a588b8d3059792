import type { Knex } from 'knex';
import type { Descriptor } from '../../protocol/descriptor.ts';
import { peerId } from '../../protocol/heartbeat.ts';
import { Mutex } from '../../runtime/tasks.ts';
import type { StoreDeps } from '../db/change-log.ts';
import { type Database, insertRows, inStatements } from '../db/database.ts';
import { GroupCommit } from '../db/group-commit.ts';
import { readMeta, writeMeta } from '../db/meta.ts';
import type { SeenNode, SignedWire } from './peer.ts';
import type { SeenPersistence, SeenStore } from './seen-store.ts';

const TABLE = 'dmp_peers';
/** The last position is stored separately, so that it survives the removal of rows. */
const HEAD_KEY = `${TABLE} position`;

interface Columns {
  /** A changed row moves to the end, so that a process can read just what others have changed. */
  position: number;
  public_key: string;
  endpoint: string;
  wires: string;
  descriptor: string | null;
  first_seen: number;
  received_at: number;
  answered_at: number;
}

interface Change {
  node: SeenNode;
  removed: boolean;
}

/** Persists the seen-store, and keeps it the same in every replica. */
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
  /** Changes not yet written, by peer. A failed commit leaves them for the next commit. */
  readonly #pending = new Map<string, Change>();
  /** The position of each peer's row. An index on keys would slow every write. */
  readonly #positions = new Map<string, number>();
  readonly #mutex = new Mutex();
  #mirror?: Pick<SeenStore, 'absorb'>;
  #head = 0;

  constructor(database: Database, replicas?: StoreDeps['replicas']) {
    this.#database = database;
    this.#replicas = replicas;
  }

  load(): Promise<SeenNode[]> {
    return this.#database.read(async (tables) => {
      const head = await headOf(tables);
      const nodes = await this.#readChanges(tables);
      this.#head = Math.max(this.#head, head);
      return nodes;
    });
  }

  /** From now on, rows that other replicas write are merged into `store`. */
  mirrorIn(store: Pick<SeenStore, 'absorb'>): void {
    this.#mirror = store;
  }

  refresh(): Promise<void> {
    return this.#mutex.run(() => this.#database.read((tables) => this.#catchUp(tables)));
  }

  save(node: SeenNode): void {
    this.#pending.set(peerId(node), { node, removed: false });
  }

  remove(node: SeenNode): void {
    this.#pending.set(peerId(node), { node, removed: true });
  }

  async commit(): Promise<void> {
    if (this.#pending.size > 0) await this.#database.withDeadline(this.#commits.submit(undefined));
  }

  /** While commits fail, a flood would pile up removals of rows that were never written. */
  #dropNeedlessRemovals(): void {
    for (const [id, { removed }] of this.#pending) {
      if (removed && !this.#positions.has(id)) this.#pending.delete(id);
    }
  }

  async #readChanges(tables: Knex): Promise<SeenNode[]> {
    const rows = await selectAfter(tables, this.#head);
    for (const { public_key, endpoint, position } of rows) {
      this.#positions.set(public_key + endpoint, position);
      this.#head = Math.max(this.#head, position);
    }
    return rows.map(fromColumns);
  }

  async #catchUp(tables: Knex): Promise<void> {
    const head = await headOf(tables);
    if (head <= this.#head) return;
    for (const node of await this.#readChanges(tables)) {
      this.#mirror?.absorb(node, this.#pending.has(peerId(node)));
    }
    this.#head = Math.max(this.#head, head);
  }

  async #flush(): Promise<void> {
    if (this.#pending.size === 0) return;
    await this.#mutex.run(async () => {
      const changes = await this.#database.write(async (transaction) => {
        // Under the lock, so that no newer heartbeat from another replica is overwritten.
        await this.#catchUp(transaction);
        return this.#writePending(transaction);
      });
      for (const [id, change] of changes) {
        this.#head++;
        if (change.removed) this.#positions.delete(id);
        else this.#positions.set(id, this.#head);
        if (this.#pending.get(id) === change) this.#pending.delete(id);
      }
    });
    await this.#replicas?.announce(this.topic);
  }

  /** Each change takes the next position, though a removal leaves no row there. */
  async #writePending(transaction: Knex): Promise<[string, Change][]> {
    const changes = [...this.#pending];
    const outdated = changes.flatMap(([id]) => this.#positions.get(id) ?? []);
    const rows = changes.flatMap(([, { node, removed }], index) =>
      removed ? [] : toColumns(node, this.#head + index + 1),
    );
    for (const positions of inStatements(outdated)) {
      await transaction(TABLE).whereIn('position', positions).delete();
    }
    await insertRows(transaction, TABLE, rows);
    await writeMeta(transaction, HEAD_KEY, String(this.#head + changes.length));
    return changes;
  }
}

/** In the order first seen. */
export async function readSeen(tables: Knex): Promise<SeenNode[]> {
  return (await selectAfter(tables, 0)).map(fromColumns);
}

async function selectAfter(tables: Knex, position: number): Promise<Columns[]> {
  const rows = await tables<Columns>(TABLE).where('position', '>', position).orderBy('position');
  // To sort by a column with no index, SQLite would hold a second copy of every row in memory.
  return rows.sort((a, b) => a.first_seen - b.first_seen);
}

async function headOf(tables: Knex): Promise<number> {
  return Number((await readMeta(tables, HEAD_KEY)) ?? 0);
}

function fromColumns(row: Columns): SeenNode {
  return {
    publicKey: row.public_key,
    endpoint: row.endpoint,
    wires: JSON.parse(row.wires) as SignedWire[],
    descriptor: row.descriptor ? (JSON.parse(row.descriptor) as Descriptor) : undefined,
    firstSeen: row.first_seen,
    receivedAt: row.received_at,
    answeredAt: row.answered_at,
  };
}

function toColumns(node: SeenNode, position: number): Columns {
  return {
    position,
    public_key: node.publicKey,
    endpoint: node.endpoint,
    wires: JSON.stringify(node.wires),
    descriptor: node.descriptor ? JSON.stringify(node.descriptor) : null,
    first_seen: node.firstSeen,
    received_at: node.receivedAt,
    answered_at: node.answeredAt,
  };
}
