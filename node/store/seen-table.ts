import type { SeenNode, SeenPersistence, SignedWire } from '../gossip/seen-store.ts';
import { type Database, inStatements } from './database.ts';
import { GroupCommit } from './group-commit.ts';

const TABLE = 'dmp_seen';

interface Columns {
  public_key: string;
  endpoint: string;
  wires: string;
  first_seen: number;
  received_at: number;
  answered_at: number;
}

/** Keeps the seen-store across restarts. */
export class SeenTable implements SeenPersistence {
  readonly #database: Database;
  readonly #commits = new GroupCommit<undefined>(() => this.#flush());
  /** What has yet to reach the disk, by node. A failed commit leaves it for the next. */
  readonly #pending = new Map<string, { node: SeenNode; removed: boolean }>();

  constructor(database: Database) {
    this.#database = database;
  }

  async load(): Promise<SeenNode[]> {
    const rows = await this.#database.read((database) => database<Columns>(TABLE).select());
    return rows.map((row) => ({
      publicKey: row.public_key,
      endpoint: row.endpoint,
      wires: JSON.parse(row.wires) as SignedWire[],
      firstSeen: row.first_seen,
      receivedAt: row.received_at,
      answeredAt: row.answered_at,
    }));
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

  async #flush(): Promise<void> {
    const changes = [...this.#pending];
    if (changes.length === 0) return;
    const saved = changes.flatMap(([, { node, removed }]) => (removed ? [] : toColumns(node)));
    const gone = changes.flatMap(([, { node, removed }]) =>
      removed ? [[node.publicKey, node.endpoint]] : [],
    );

    await this.#database.write(async (transaction) => {
      const key = ['public_key', 'endpoint'];
      for (const rows of inStatements(saved)) {
        await transaction(TABLE).insert(rows).onConflict(key).merge();
      }
      for (const keys of inStatements(gone)) await transaction(TABLE).whereIn(key, keys).delete();
    });
    for (const [id, change] of changes) {
      if (this.#pending.get(id) === change) this.#pending.delete(id);
    }
  }
}

function toColumns(node: SeenNode): Columns {
  return {
    public_key: node.publicKey,
    endpoint: node.endpoint,
    wires: JSON.stringify(node.wires),
    first_seen: node.firstSeen,
    received_at: node.receivedAt,
    answered_at: node.answeredAt,
  };
}
