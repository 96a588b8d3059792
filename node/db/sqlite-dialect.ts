// The SQLite dialect: one connection to one file.
import type Sqlite from 'better-sqlite3';
import knex from 'knex';
import { mkdir, writeFile } from 'node:fs/promises';
import { dirname } from 'node:path';
import { setTimeout } from 'node:timers/promises';
import { systemClock } from '../../runtime/clock.ts';
import type { Dialect } from './dialect.ts';
import { hasRoomToShare } from './full-disk.ts';
import { CachingConnection, keepTemporaryDataInMemory, loadSqlite } from './sqlite-driver.ts';
import { QUERY_TIMEOUT_MS } from './time-limits.ts';

/** SQLite has a single connection, for which a query may wait behind a long transaction. */
const SQLITE_WAIT_MS = 60_000;
/** Short, since a restore frees the write lock only for a moment between its transactions. */
const BUSY_RETRY_MS = 2;
/** The file cannot be written, though not for want of room: a full disk has its own answer. */
const REFUSAL_CODES = /^SQLITE_(READONLY|CORRUPT|NOTADB|CANTOPEN|IOERR(?!_SHMSIZE))/;

export function sqliteDialect(path: string): Dialect {
  // On a full disk a connection keeps the database to itself, and is replaced once there is room.
  let isExclusive = false;
  // SQLite's own wait for a lock blocks the thread, and with it every DNS query.
  let waitsInDriver = true;
  let current: Sqlite.Database | undefined;

  function openConnection(): Sqlite.Database {
    const connection = new CachingConnection(path);
    try {
      isExclusive = !hasRoomToShare(path);
      if (isExclusive) connection.pragma('locking_mode = EXCLUSIVE');
      connection.pragma('journal_mode = WAL');
      // Anything less could lose an acknowledged write in a power cut.
      connection.pragma('synchronous = FULL');
      // The log is read and written at its end, so the driver's 16 MB would buy nothing.
      connection.pragma('cache_size = -2000');
      keepTemporaryDataInMemory(connection);
      if (!waitsInDriver) connection.pragma('busy_timeout = 0');
      current = connection;
      return connection;
    } catch (error) {
      connection.close();
      throw error;
    }
  }

  const pool = new knex.KnexPool<Sqlite.Database>({
    create: () => Promise.resolve().then(openConnection),
    validate: () => !isExclusive || !hasRoomToShare(path),
    destroy: (connection) => connection.close(),
    min: 1,
    max: 1,
    acquireTimeoutMillis: SQLITE_WAIT_MS,
    propagateCreateError: true,
  });

  return {
    description: `the SQLite database ${path} (DMP_DB_PATH)`,
    async open(common) {
      loadSqlite();
      await mkdir(dirname(path), { recursive: true });
      // The file holds TSIG secrets. The group may be how a pod reaches its volume.
      await writeFile(path, '', { flag: 'wx', mode: 0o660 }).catch((error: unknown) => {
        if ((error as NodeJS.ErrnoException).code !== 'EEXIST') throw error;
      });
      return knex({
        ...common,
        client: 'better-sqlite3',
        connectionPool: pool,
        useNullAsDefault: true,
      });
    },
    close: () => pool.destroy(),
    bootstrap: (database, statements) => statements(database),
    shortenWaits() {
      waitsInDriver = false;
      if (current?.open) current.pragma('busy_timeout = 0');
    },
    async run(work) {
      const giveUpAt = systemClock.monotonicNow() + QUERY_TIMEOUT_MS;
      for (;;) {
        try {
          return await work();
        } catch (error) {
          if (!isBusy(error) || systemClock.monotonicNow() >= giveUpAt) throw error;
        }
        await setTimeout(BUSY_RETRY_MS);
      }
    },
    faultOf(error) {
      if (isBusy(error)) return 'stalled';
      return REFUSAL_CODES.test(codeOf(error)) ? 'failed' : undefined;
    },
    async sizeBytes(database) {
      const [row] = await database.raw<{ bytes: number }[]>(
        'select page_count * page_size as bytes from pragma_page_count(), pragma_page_size()',
      );
      return row?.bytes ?? 0;
    },
  };
}

/** Another process holds the lock that a statement needs. */
function isBusy(error: unknown): boolean {
  return codeOf(error).startsWith('SQLITE_BUSY');
}

function codeOf(error: unknown): string {
  return error instanceof Error && 'code' in error ? String(error.code) : '';
}
