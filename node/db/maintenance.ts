import { messageOf } from '../../protocol/parsed.ts';
import type { Metrics } from '../../runtime/metrics.ts';
import { every, type Runtime, type Task } from '../../runtime/tasks.ts';
import type { Database } from './database.ts';
import { LeaderReport, type Reporter } from './replicas/leader-report.ts';
import type { Refresh, Replicas } from './replicas/replicas.ts';

const REFRESH_MS = 1000;
const MEASURE_MS = 15_000;

export interface MaintenanceDeps extends Runtime {
  metrics: Metrics;
  database: Database;
  replicas: Replicas;
}

/** A part of the database that each replica keeps a copy of in memory. */
export interface Cached {
  /** What a replica announces after it has changed that part. */
  topic: string;
  refresh: Refresh;
}

export interface Expiring {
  /** Drops what has expired from memory, and with `fromDisk` from the database too. */
  sweep(fromDisk: boolean): Promise<void>;
}

/** The database's background work: refreshing caches, sweeping, and measuring its size. */
export class Maintenance {
  readonly refreshByTopic = new Map<string, Refresh>();
  readonly #deps: MaintenanceDeps;
  #databaseBytes = 0;
  #refreshFailure?: string;
  #loggedProblem?: string;

  constructor(deps: MaintenanceDeps) {
    this.#deps = deps;
    const { metrics, replicas } = deps;
    metrics.gauge('dmp_store_up', '0 while the database is unavailable.', () => !this.isFailing);
    metrics.gauge('dmp_store_bytes', 'Size of the database.', () => this.#databaseBytes);
    metrics.gauge('dmp_worker_leader', '1 on the replica that leads.', () => replicas.isLeader);
  }

  /** Why the database cannot be read or written, if it cannot. */
  get problem(): string | undefined {
    return this.#deps.database.problem ?? this.#refreshFailure;
  }

  get isFailing(): boolean {
    return this.problem !== undefined;
  }

  keepFresh(...caches: Cached[]): void {
    for (const cache of caches) this.refreshByTopic.set(cache.topic, () => cache.refresh());
  }

  /** Has every replica adopt what the leader reports. Gives the leader task that publishes it. */
  shareReport<Report>(topic: string, reporter: Reporter<Report>, everyMs = REFRESH_MS): Task {
    const { clock, log, database, replicas } = this.#deps;
    const report = new LeaderReport({ clock, log, database, replicas }, topic, reporter);
    this.keepFresh(report);
    return report.publishEvery(everyMs);
  }

  async measure(): Promise<void> {
    this.#databaseBytes = await this.#deps.database.sizeBytes();
  }

  tasks(stores: Expiring[], sweepSeconds: number): Task[] {
    return [
      every(REFRESH_MS, 'read the store', this.#deps, () => this.refresh()),
      every(REFRESH_MS, 'probe the store', this.#deps, () => this.#probe()),
      every(MEASURE_MS, 'measure the store', this.#deps, () => this.measure()),
      every(sweepSeconds * 1000, 'sweep the store', this.#deps, async () => {
        for (const store of stores) await store.sweep(this.#deps.replicas.isLeader);
      }),
    ];
  }

  /** Picks up what other processes wrote without announcing it. */
  async refresh(): Promise<void> {
    const { database } = this.#deps;
    const readers = [
      () => database.read((tables) => database.epochs.check(tables)),
      ...this.refreshByTopic.values(),
    ];
    const errors: unknown[] = [];
    for (const read of readers) await read().catch((error: unknown) => errors.push(error));
    this.#refreshFailure = errors.length > 0 ? messageOf(errors[0]) : undefined;
    if (errors.length > 0) throw errors[0];
  }

  /** A database that can be read may still refuse writes, and a quiet node would not notice. */
  async #probe(): Promise<void> {
    const { database, log } = this.#deps;
    await database.probe();
    const { problem } = database;
    if (problem === this.#loggedProblem) return;
    this.#loggedProblem = problem;
    if (problem === undefined) log.info('the store takes writes again');
    else log.warn({ error: problem }, 'the store takes no writes');
  }
}
