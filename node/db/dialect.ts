import type { Knex } from 'knex';
import type { Fault } from './store-health.ts';

/**
 * All that differs between SQLite and PostgreSQL. Each dialect opens its own connections, and
 * gives Knex a pool of them through the `connectionPool` option.
 */
export interface Dialect {
  /** Names the database in messages, without its password. */
  description: string;
  open(common: Knex.Config): Promise<Knex>;
  /** Closes the pool. Knex's `destroy` only detaches it, so that later queries fail at once. */
  close(): Promise<unknown>;
  /** Runs the first statements, before there is a table to lock. */
  bootstrap(database: Knex, statements: (database: Knex) => Promise<void>): Promise<void>;
  /** From now on a query gets `QUERY_TIMEOUT_MS`, since clients are waiting. */
  shortenWaits(): void;
  /** Runs some queries. It may start them again if the first could not get its lock. */
  run<T>(work: () => Promise<T>): Promise<T>;
  /** What an error says about the database's health, if anything. */
  faultOf(error: unknown): Fault | undefined;
  /** Fails if a write would. It is cheap enough to run every second. */
  tryEmptyWrite?(database: Knex): Promise<void>;
  sizeBytes(database: Knex): Promise<number>;
  /** SQLite needs nothing for this. */
  beginSnapshot?(transaction: Knex): Promise<void>;
  dropConnections?(): void;
}
