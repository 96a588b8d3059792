// One database for each node, SQLite or PostgreSQL, with a single write lock and an epoch.
import type { Knex } from 'knex';
import { randomBytes } from 'node:crypto';
import { access } from 'node:fs/promises';
import { messageOf } from '../../protocol/parsed.ts';
import { VERSION } from '../../protocol/version.ts';
import { cleanUpAfterError, withCleanup } from '../../runtime/cleanup.ts';
import { systemClock } from '../../runtime/clock.ts';
import type { Logger } from '../../runtime/log.ts';
import { Mutex, Notifier } from '../../runtime/tasks.ts';
import type { DatabaseConfig } from '../settings/storage.ts';
import type { Dialect } from './dialect.ts';
import { migrationSource } from './migrations.ts';
import { postgresDialect } from './postgres-dialect.ts';
import { sqliteDialect } from './sqlite-dialect.ts';
import { reasonOf, StoreHealth } from './store-health.ts';
import { WRITE_DEADLINE_MS } from './time-limits.ts';
import { inTransaction } from './transaction.ts';

const META = 'dmp_meta';
const MIGRATIONS = 'dmp_migrations';
const FIRST_RELEASE = '0.1.0';
/** The key has this name because 0.1.0 sets it for a restore. */
const SUSPECT = 'restored';

interface MetaRow {
  key: string;
  value: string;
}

/** The database could not be reached, or refused a write. Routes answer 503. */
export class StoreUnavailableError extends Error {
  constructor(cause: unknown) {
    super(`the store is unavailable: ${reasonOf(cause)}`, { cause });
  }
}

/** Why a store gets a new epoch. A suspect store may hold what has since been deleted or revoked. */
const RENEWALS = {
  restored: { isSuspect: true, text: 'a backup is being restored into it' },
  copied: { isSuspect: true, text: "it is a copy of another member's store" },
  reverted: { isSuspect: true, text: 'a sibling has read changes from it that it no longer has' },
  'rolled-back': { isSuspect: false, text: 'the database went back, and is repaired from memory' },
  damaged: { isSuspect: false, text: 'some of its rows do not match their hashes' },
  rewound: { isSuspect: false, text: 'its log had run ahead of the clock, and was moved back' },
};
export type Renewal = keyof typeof RENEWALS;
export const RENEWAL_REASONS = Object.keys(RENEWALS) as Renewal[];

export class Database {
  /** The store's identity. A log position, and a vote, is valid only in its epoch. */
  epoch = '';
  /** The store was restored, reverted or copied, and has not been cleared since. */
  isSuspect = false;
  readonly epochChanges = new Notifier();
  /** Called when this process has given the store a new epoch. */
  onRenewal?: (reason: Renewal) => void;
  readonly #knex: Knex;
  readonly #dialect: Dialect;
  readonly #log: Logger;
  readonly #writers = new Mutex();
  #unavailableBecause?: string;
  /** Only a node that is serving has time limits, and a health to report. */
  #health?: StoreHealth;

  private constructor(connection: Knex, dialect: Dialect, log: Logger) {
    this.#knex = connection;
    this.#dialect = dialect;
    this.#log = log;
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
      await database.checkEpoch(connection);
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
   * Starts a new epoch, in which the node must catch up again and its peers read it again.
   * `isNeeded` runs in the same transaction, and may call the change off.
   */
  async renewEpoch(
    reason: Renewal,
    isNeeded?: (transaction: Knex) => Promise<boolean>,
  ): Promise<void> {
    const { isSuspect, text } = RENEWALS[reason];
    const wasRenewed = await this.write(async (transaction) => {
      if (isNeeded && !(await isNeeded(transaction))) return false;
      await writeMeta(transaction, 'epoch', newEpoch());
      if (isSuspect) await writeMeta(transaction, SUSPECT, 'yes');
      return true;
    });
    if (wasRenewed) {
      this.onRenewal?.(reason);
      const level = reason === 'restored' ? 'info' : 'warn';
      this.#log[level]({ reason, cause: text }, 'the store has a new identity');
    }
    await this.read((tables) => this.checkEpoch(tables));
  }

  /** Leaves `epoch` behind, unless another request or replica has already. */
  leaveEpoch(epoch: string, reason: Renewal): Promise<void> {
    return this.renewEpoch(reason, async (tables) => (await readMeta(tables, 'epoch')) === epoch);
  }

  /** Records whose store this is, and notices a volume that was copied from another member. */
  async claim(owner: string): Promise<void> {
    if ((await this.getMeta('owner')) === owner) return;
    await this.renewEpoch('copied', async (transaction) => {
      const earlier = (await readMeta(transaction, 'owner')) ?? owner;
      await writeMeta(transaction, 'owner', owner);
      return earlier !== owner;
    });
  }

  /** Ends the suspicion, unless the store has left `epoch` meanwhile. */
  async clearSuspicion(epoch: string): Promise<void> {
    await this.write(async (transaction) => {
      if ((await readMeta(transaction, 'epoch')) !== epoch) return;
      await transaction<MetaRow>(META).where({ key: SUSPECT }).delete();
    });
  }

  /** Notices what another process has done to the store's identity. */
  async checkEpoch(tables: Knex): Promise<void> {
    const rows = await tables<MetaRow>(META).whereIn('key', ['epoch', SUSPECT]);
    const epoch = rows.find(({ key }) => key === 'epoch')?.value ?? '';
    this.isSuspect = rows.some(({ key }) => key === SUSPECT);
    if (epoch === this.epoch) return;
    this.epoch = epoch;
    this.epochChanges.notify();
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

export async function readMeta(database: Knex, key: string): Promise<string | undefined> {
  return (await database<MetaRow>(META).where({ key }).first())?.value;
}

export async function writeMeta(database: Knex, key: string, value: string): Promise<void> {
  await database<MetaRow>(META).insert({ key, value }).onConflict('key').merge();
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

function newEpoch(): string {
  return randomBytes(8).toString('hex');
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
