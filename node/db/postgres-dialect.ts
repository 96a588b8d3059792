// The PostgreSQL dialect: a pool of connections to one schema.
import knex from 'knex';
import { setMaxListeners } from 'node:events';
import type { PostgresConfig } from '../settings/storage.ts';
import type { Dialect } from './dialect.ts';
import { PooledConnection, QueryTimeoutError } from './pooled-connection.ts';
import { connect } from './postgres-hosts.ts';
import type { Fault } from './store-health.ts';
import { LONG_QUERY_TIMEOUT_MS, QUERY_TIMEOUT_MS } from './time-limits.ts';
import { inTransaction } from './transaction.ts';

const MAX_CONNECTIONS = 4;
/** Beyond the time that it may take to try every host. */
const POOL_WAIT_MS = 5000;

/** `query_canceled` and `lock_not_available`, which the server's time-outs raise. */
const TIMEOUT_CODES = new Set(['57014', '55P03']);
/** A bad value, or a session that was ended. It is replaced, and a probe shows if that fails. */
const HARMLESS_CODES = /^(22|57P)/;

/**
 * These need the rights and the table locks that clients' writes need, but add nothing to the WAL.
 * Each is a transaction on one table, so that none can deadlock with a migration.
 */
const EMPTY_WRITES = [
  'update dmp_meta set value = value where false; insert into dmp_meta select where false',
  ...['dmp_records', 'dmp_credentials', 'dmp_peers'].map(
    (table) => `delete from ${table} where false; insert into ${table} select where false`,
  ),
];

export function postgresDialect(config: PostgresConfig, mustWrite: boolean): Dialect {
  const { schema } = config;
  let timeoutMs = LONG_QUERY_TIMEOUT_MS;
  let sockets = newLifetime();
  /** The connections that may be used again. Emptying it has the pool replace them all. */
  let reusable = new WeakSet<PooledConnection>();

  async function openConnection(): Promise<PooledConnection> {
    const generation = reusable;
    const connection = await connect(config, { mustWrite, signal: sockets.signal });
    const pooled = await PooledConnection.open(connection, { schema, timeoutMs });
    generation.add(pooled);
    return pooled;
  }

  function dropConnections(): void {
    sockets.abort(new Error('the connection was dropped'));
    sockets = newLifetime();
  }

  const waitMs = config.hosts.length * config.connectTimeoutMs + POOL_WAIT_MS;
  const pool = new knex.KnexPool<PooledConnection>({
    create: openConnection,
    validate: (connection) => reusable.has(connection) && !connection.isBroken,
    destroy: (connection) => connection.close(),
    min: 0,
    max: MAX_CONNECTIONS,
    acquireTimeoutMillis: waitMs,
    createTimeoutMillis: waitMs,
    propagateCreateError: true,
  });

  return {
    description: `the PostgreSQL schema ${schema} (DMP_DATABASE_URL)`,
    open: (common) => Promise.resolve(knex({ ...common, client: 'pg', connectionPool: pool })),
    close: () => pool.destroy(),
    dropConnections,
    faultOf,
    shortenWaits() {
      timeoutMs = QUERY_TIMEOUT_MS;
      reusable = new WeakSet();
    },
    async run(work) {
      try {
        return await work();
      } catch (error) {
        // The fault may lie in the session, such as a setting, or in the host that it is on.
        if (faultOf(error)) reusable = new WeakSet();
        throw error;
      }
    },
    async tryEmptyWrite(database) {
      for (const statements of EMPTY_WRITES) await database.raw(statements);
    },
    async beginSnapshot(transaction) {
      await transaction.raw('set transaction isolation level repeatable read, read only');
      // A snapshot holds no lock, and the reader of a backup may be slow.
      await transaction.raw('set local idle_in_transaction_session_timeout = 0');
    },
    bootstrap: (database, statements) =>
      inTransaction(database, async (transaction) => {
        // "If not exists" is not safe against a replica that starts at the same moment.
        await transaction.raw('select pg_advisory_xact_lock(hashtext(?))', [`dmp ${schema}`]);
        // Asking first lets a role that may not create schemas use one that was made for it.
        const existing: unknown[] = await transaction('pg_namespace').where({ nspname: schema });
        if (existing.length === 0) await transaction.schema.createSchema(schema);
        await statements(transaction);
      }),
    async sizeBytes(database) {
      const { rows } = await database.raw<{ rows: { bytes: number }[] }>(
        `select sum(pg_total_relation_size(format('%I.%I', schemaname, tablename)))::bigint as bytes
         from pg_tables where schemaname = ?`,
        [schema],
      );
      return rows[0]?.bytes ?? 0;
    },
  };
}

function newLifetime(): AbortController {
  const lifetime = new AbortController();
  setMaxListeners(0, lifetime.signal);
  return lifetime;
}

function faultOf(error: unknown): Fault | undefined {
  if (error instanceof QueryTimeoutError) return 'stalled';
  if (!(error instanceof Error && 'severity' in error && 'code' in error)) return undefined;
  const code = String(error.code);
  if (TIMEOUT_CODES.has(code)) return 'stalled';
  return HARMLESS_CODES.test(code) ? undefined : 'failed';
}
