// One database for each node, SQLite or PostgreSQL, with a single write lock and an epoch.
import type { Knex } from 'knex';
import { randomBytes } from 'node:crypto';
import { access } from 'node:fs/promises';
import { messageOf } from '../../protocol/parsed.ts';
import { VERSION } from '../../protocol/version.ts';
import { cleanUpAfterError, withCleanup } from '../../runtime/cleanup.ts';
import { systemClock } from '../../runtime/clock.ts';
import type { Logger } from '../../runtime/log.ts';
import { Mutex } from '../../runtime/tasks.ts';
import type { DatabaseConfig } from '../settings/storage.ts';
import type { Dialect } from './dialect.ts';
import { Epochs, newEpoch } from './epochs.ts';
import { META, type MetaRow, readMeta, writeMeta } from './meta.ts';
import { migrationSource } from './migrations.ts';
import { postgresDialect } from './postgres-dialect.ts';
import { sqliteDialect } from './sqlite-dialect.ts';
import { reasonOf, StoreHealth } from './store-health.ts';
import { WRITE_DEADLINE_MS } from './time-limits.ts';
import { inTransaction } from './transaction.ts';

const MIGRATIONS = 'dmp_migrations';
const FIRST_RELEASE = '0.1.0';

/** The database could not be reached, or refused a write. Routes answer 503. */
export class StoreUnavailableError extends Error {
  constructor(cause: unknown) {
    super(`the store is unavailable: ${reasonOf(cause)}`, { cause });
  }
}

export class Database {
  readonly epochs: Epochs;
  readonly #knex: Knex;
  readonly #dialect: Dialect;
  readonly #writers = new Mutex();
  #unavailableBecause?: string;
  /** Only a node that is serving has time limits, and a health to report. */
  #health?: StoreHealth;

  private constructor(connection: Knex, dialect: Dialect, log: Logger) {
    this.#knex = connection;
    this.#dialect = dialect;
    this.epochs = new Epochs(this, log);
  }

  get epoch(): string {
    return this.epochs.current;
  }

  /**
   * Creates or migrates the store. Several processes may do so at once. With `existing` it does
   * neither, and a store that is not there is an error.
   */
  static async open(
    config: DatabaseConfig,
    log: Logger,
    { existing = false } = {},
  ): Promise<Database> {
    const dialect =
      'path' in config ? sqliteDialect(config.path) : postgresDialect(config, !existing);
    let connection: Knex | undefined;
    try {
      if (existing && 'path' in config) await access(config.path);
      const report = (message: unknown): void => log.debug({ message }, 'database driver');
      connection = await dialect.open({
        // Values stay out of error messages, since some are secrets.
        compileSqlOnError: false,
        log: { warn: report, error: report, deprecate: report, debug: report },
      });
      await refuseNewer(connection);
      if (!existing) {
        await dialect.bootstrap(connection, createMeta);
        if (await needsMigration(connection)) await locked(connection, migrate);
      } else if (!(await connection.schema.hasTable(META))) {
        throw new Error('no node has stored anything there');
      }
      const database = new Database(connection, dialect, log);
      await database.epochs.check(connection);
      return database;
    } catch (error) {
      await cleanUpAfterError(() => dialect.close());
      throw new Error(`cannot open ${dialect.description}: ${messageOf(error)}`, { cause: error });
    }
  }

  async read<T>(query: (database: Knex) => Promise<T>): Promise<T> {
    if (this.#unavailableBecause !== undefined) {
      throw new StoreUnavailableError(this.#unavailableBecause);
    }
    try {
      return await this.#dialect.run(() => query(this.#knex));
    } catch (error) {
      const fault = this.#dialect.faultOf(error);
      if (fault) this.#health?.record(fault, reasonOf(error));
      throw new StoreUnavailableError(error);
    }
  }

  /** Writers take turns, across processes too, so changes become visible in the order made. */
  write<T>(work: (transaction: Knex) => Promise<T>): Promise<T> {
    // They queue here and not in the database, so that a stall can fail the whole queue.
    const inTurn = (database: Knex): Promise<T> => {
      this.#health?.throwIfStalled();
      return locked(database, work);
    };
    return this.#writers.run(() => this.read(inTurn));
  }

  /** Start-up is over. From now on clients wait for the queries, so those must be quick. */
  startServing(): void {
    this.#health = new StoreHealth(systemClock);
    this.#dialect.shortenWaits();
  }

  /** Stops waiting for a write, and for the queues before it, when its client needs an answer. */
  withDeadline<T>(write: Promise<T>): Promise<T> {
    const health = this.#health;
    if (!health) return write;
    return new Promise((resolve, reject) => {
      const timer = setTimeout(() => {
        const reason = `a write took more than ${WRITE_DEADLINE_MS / 1000} s`;
        health.record('failed', reason);
        reject(new StoreUnavailableError(reason));
      }, WRITE_DEADLINE_MS);
      void write.then(resolve, reject).finally(() => clearTimeout(timer));
    });
  }

  /** Why the store is held not to take writes, if it is. */
  get problem(): string | undefined {
    return this.#unavailableBecause ?? this.#health?.problem;
  }

  /** Brings `problem` up to date. After a fault, only a real commit shows that it is over. */
  async probe(): Promise<void> {
    if (this.#unavailableBecause !== undefined) return;
    const isInDoubt = this.problem !== undefined;
    const attempt = async (database: Knex): Promise<void> => {
      await this.#dialect.tryEmptyWrite?.(database);
      if (isInDoubt) await locked(database, () => Promise.resolve());
    };
    await this.#health?.probe(() => this.#dialect.run(() => attempt(this.#knex)));
  }

  /** Runs `work` under snapshot isolation, with no time limit and without blocking writers. */
  snapshot<T>(work: (transaction: Knex) => Promise<T>): Promise<T> {
    return inTransaction(this.#knex, async (transaction) => {
      await this.#dialect.beginSnapshot?.(transaction);
      return work(transaction);
    });
  }

  /**
   * A circuit breaker: while there is a reason, every query fails at once, even those in flight.
   */
  setUnavailable(reason: string | undefined): void {
    this.#unavailableBecause = reason;
    if (reason !== undefined) this.#dialect.dropConnections?.();
  }

  getMeta(key: string): Promise<string | undefined> {
    return this.read((database) => readMeta(database, key));
  }

  setMeta(key: string, value: string): Promise<void> {
    return this.read((database) => writeMeta(database, key, value));
  }

  /** Random, and known only to the processes that share this store. */
  async secret(): Promise<string> {
    const secret = await this.getMeta('secret');
    if (!secret) throw new Error('the store has lost its secret');
    return secret;
  }

  sizeBytes(): Promise<number> {
    return this.read((database) => this.#dialect.sizeBytes(database));
  }

  /** Closes the database once `work` has ended, however it ends. */
  closeAfter<T>(work: () => Promise<T>): Promise<T> {
    return withCleanup(work, () => this.close());
  }

  async close(): Promise<void> {
    await this.#dialect.close();
    await this.#knex.destroy();
  }
}

/** Splits rows into statements that stay within both databases' limits. */
export function inStatements<T>(rows: T[]): T[][] {
  const size = 200;
  return Array.from({ length: Math.ceil(rows.length / size) }, (_, index) =>
    rows.slice(index * size, (index + 1) * size),
  );
}

/**
 * Inserts rows that all have the same columns, in the same order. For SQLite, Knex would build a
 * union of selects, which is several times slower to build and to run.
 */
export async function insertRows(database: Knex, table: string, rows: object[]): Promise<void> {
  const columns = Object.keys(rows[0] ?? {});
  const head = `insert into "${table}" ("${columns.join('","')}") values `;
  const placeholders = `(${columns.map(() => '?').join()})`;
  for (const some of inStatements(rows)) {
    const values: Knex.Value[] = [];
    for (const row of some) values.push(...(Object.values(row) as Knex.Value[]));
    await database.raw(head + some.map(() => placeholders).join(), values);
  }
}

function locked<T>(database: Knex, work: (transaction: Knex) => Promise<T>): Promise<T> {
  return inTransaction(database, async (transaction) => {
    await transaction<MetaRow>(META).where({ key: 'lock' }).update({ value: '' });
    return work(transaction);
  });
}

async function refuseNewer(database: Knex): Promise<void> {
  if (!(await database.schema.hasTable(META))) return;
  const minimum = (await readMeta(database, 'min_release')) ?? FIRST_RELEASE;
  if (minimum.localeCompare(VERSION, 'en', { numeric: true }) > 0) {
    throw new Error(`it needs release ${minimum} or later, and this is ${VERSION}`);
  }
}

async function createMeta(database: Knex): Promise<void> {
  await database.raw(
    `create table if not exists ${META} (key text primary key, value text not null)`,
  );
  const rows = [
    { key: 'lock', value: '' },
    { key: 'min_release', value: FIRST_RELEASE },
    { key: 'epoch', value: newEpoch() },
    { key: 'secret', value: randomBytes(32).toString('hex') },
  ];
  await database<MetaRow>(META).insert(rows).onConflict('key').ignore();
}

/** Knex writes even when it has nothing to do, which a full disk would refuse. */
async function needsMigration(database: Knex): Promise<boolean> {
  if (!(await database.schema.hasTable(MIGRATIONS))) return true;
  const done = await database<{ name: string }>(MIGRATIONS).pluck('name');
  return (await migrationSource.getMigrations([])).some(([name]) => !done.includes(name));
}

async function migrate(transaction: Knex): Promise<void> {
  await transaction.migrate.latest({
    migrationSource,
    tableName: MIGRATIONS,
    disableTransactions: true,
    // A later release may have added migrations that this one does not know.
    disableMigrationsListValidation: true,
  });
}
