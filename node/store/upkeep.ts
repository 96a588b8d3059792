import { unixSeconds } from '../../protocol/time.ts';
import type { Refresh, Replicas } from '../replicas/replicas.ts';
import { every, type Runtime, type Task } from '../tasks.ts';
import type { CredentialStore } from './credential-store.ts';
import type { Database } from './database.ts';
import type { RecordStore } from './record-store.ts';

const REFRESH_MS = 1000;
const MEASURE_MS = 15_000;

export interface UpkeepDeps extends Runtime {
  database: Database;
  replicas: Replicas;
  records: RecordStore;
  credentials: CredentialStore;
}

/** Looks after the store, and keeps figures about it so that no request has to wait for them. */
export class Upkeep {
  failing = false;
  databaseBytes = 0;
  /** How to read each part of the store that is kept in memory, by its topic. */
  readonly readers = new Map<string, Refresh>();
  readonly #deps: UpkeepDeps;
  #counted = { second: 0, position: 0, records: 0 };

  constructor(deps: UpkeepDeps) {
    this.#deps = deps;
    this.follow(deps.records.log, deps.credentials.log);
  }

  follow(...parts: { topic: string; refresh: Refresh }[]): void {
    for (const part of parts) this.readers.set(part.topic, () => part.refresh());
  }

  /** Counting visits every row, and anyone may ask. So a large store is counted once a second. */
  countRecords(): number {
    const { records, clock } = this.#deps;
    const second = unixSeconds(clock.now());
    const { position } = records.log;
    const cheap = this.#counted.records < 1000;
    if (second !== this.#counted.second || (cheap && position !== this.#counted.position)) {
      this.#counted = { second, position, records: records.index.countLive(clock.now()) };
    }
    return this.#counted.records;
  }

  async measure(): Promise<void> {
    this.databaseBytes = await this.#deps.database.sizeBytes();
  }

  tasks(): Task[] {
    const { records, credentials, replicas } = this.#deps;
    return [
      every(REFRESH_MS, 'read the store', this.#deps, () => this.refresh()),
      every(MEASURE_MS, 'measure the store', this.#deps, () => this.measure()),
      every(records.limits.cleanupInterval * 1000, 'sweep the store', this.#deps, async () => {
        for (const store of [records, credentials]) {
          if (replicas.isLeader) await store.sweep();
          else store.sweepMemory();
        }
      }),
    ];
  }

  /** Picks up what other processes wrote unannounced, and notes whether the database is away. */
  async refresh(): Promise<void> {
    const { database } = this.#deps;
    const readers = [
      () => database.read((tables) => database.checkEpoch(tables)),
      ...this.readers.values(),
    ];
    const errors: unknown[] = [];
    for (const read of readers) await read().catch((error: unknown) => errors.push(error));
    this.failing = errors.length > 0;
    if (this.failing) throw errors[0];
  }
}
