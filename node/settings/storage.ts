import { DAY, MINUTE } from '../../protocol/time.ts';
import { type PostgresServers, readDatabaseUrl } from './database-url.ts';
import { decimal, filePath, integer, matching, text } from './parsers.ts';
import type { SettingsReader } from './reader.ts';
import { optional, setting, type Values } from './table.ts';

export const MIB = 1024 * 1024;
/** The largest value that any member can be set to take. */
export const VALUE_BYTES_CEILING = 60_000;

const schemaName = matching(/^[a-z0-9_]{1,63}$/, '1 to 63 lower-case letters, digits and _');

export const DATABASE = {
  /** The SQLite database. */
  path: setting('DMP_DB_PATH', filePath, '/var/lib/dmp/dmp.db'),
  /**
   * A [`postgres://` URL](../how-to/postgresql.md#the-url), to use PostgreSQL in place of SQLite.
   * The `_FILE` form names a file that holds the URL, which is read at start-up.
   */
  url: optional('DMP_DATABASE_URL', text, { orFile: true, derivedFrom: 'storage.postgres' }),
  /**
   * This node's schema in PostgreSQL. Each node needs its own schema, which its
   * [replicas](../explanation/replication.md#replicas-of-one-node) share.
   */
  schema: setting('DMP_DATABASE_SCHEMA', schemaName, 'dmp'),
  /**
   * A PEM bundle. With it the connection uses TLS, and the server is verified. The file is read for
   * each new connection.
   */
  caFile: optional('DMP_DATABASE_CA_FILE', filePath, { derivedFrom: 'storage.postgres.ca' }),
};

export const LIMITS = {
  /** The longest lifetime of a value, and how long a tombstone is kept. */
  maxTtl: setting('DMP_MAX_TTL', integer(1, 2 ** 31 - 1), DAY, { field: 'records.maxTtlSeconds' }),
  /** The largest value. */
  maxValueBytes: setting('DMP_MAX_VALUE_BYTES', integer(1, VALUE_BYTES_CEILING), 2048, {
    field: 'records.maxValueBytes',
  }),
  /** The most values at one name. */
  maxValuesPerName: setting('DMP_MAX_VALUES_PER_NAME', integer(1), 64, {
    field: 'records.maxValuesPerName',
  }),
  /**
   * The most that all records and tombstones may take, each counted with 400 bytes of overhead. They
   * are all held in memory.
   * @default 128 MiB
   */
  maxStoreBytes: setting('DMP_MAX_STORE_BYTES', integer(1), 128 * MIB, {
    field: 'records.maxStoreMiB',
    unit: MIB,
  }),
  /** The same limit for one user, or for one address that leaves claims. @default 8 MiB */
  maxWriterBytes: setting('DMP_MAX_WRITER_BYTES', integer(1), 8 * MIB, {
    field: 'records.maxWriterMiB',
    unit: MIB,
  }),
  /** How often expired rows are purged. An expired row is never served. */
  cleanupIntervalSeconds: setting('DMP_CLEANUP_INTERVAL', decimal(0.1), MINUTE),
};

export interface PostgresConfig extends PostgresServers {
  schema: string;
}

export type DatabaseConfig = { path: string } | PostgresConfig;
export type RecordLimits = Values<typeof LIMITS>;

export function readDatabase(settings: SettingsReader): DatabaseConfig {
  const url = settings.get(DATABASE.url);
  const caFile = settings.get(DATABASE.caFile);
  settings.require(
    settings.isSet(DATABASE.url) || caFile === undefined,
    'DMP_DATABASE_CA_FILE needs DMP_DATABASE_URL',
  );
  if (!url) return { path: settings.get(DATABASE.path) };
  return { ...readDatabaseUrl(settings, url, caFile), schema: settings.get(DATABASE.schema) };
}
