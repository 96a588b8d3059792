// Leader election by a PostgreSQL advisory lock, and broadcast by LISTEN and NOTIFY.
import { sha256Hex } from '../../../protocol/hash.ts';
import { Mutex } from '../../../runtime/tasks.ts';
import type { PostgresConfig } from '../../settings/storage.ts';
import { SharedSessionError, shareSessions } from '../pooler.ts';
import type { Connection } from '../postgres-connection.ts';
import { connect, type HostOptions } from '../postgres-hosts.ts';
import { QUERY_TIMEOUT_MS } from '../time-limits.ts';

/** The server then ends a silent session and frees its lock, well after its owner has given up. */
const IDLE_LIMIT = '6s';

const NOTIFY = `select pg_notify($1, $2), pg_backend_pid() as pid,
  current_setting('transaction_read_only') as readonly`;

const LEAD = 'select case when pg_backend_pid() = $2 then pg_try_advisory_lock($1) end as result';
const END_IF_LEADING = `select pg_terminate_backend(pid) from pg_locks
  where locktype = 'advisory' and (classid::bigint << 32) + objid::bigint = $1 and pid = $2`;

type Row = Record<string, unknown>;

/** One replica's own connection. It carries broadcasts, and may hold the leader's lock. */
export interface Session {
  send(text: string): Promise<void>;
  tryToLead(): Promise<boolean>;
  close(): void;
}

export interface SessionEvents {
  onMessage: (text: string) => void;
  /** The server, or something on the way, has closed the connection. */
  onClosed: () => void;
}

export async function openSession(
  config: PostgresConfig,
  { onMessage, onClosed }: SessionEvents,
): Promise<Session> {
  // Channels and advisory locks belong to the whole database, which other nodes may share.
  const digest = sha256Hex(`replicas of ${config.schema}`);
  const channel = `dmp_${digest.slice(0, 32)}`;
  const lock = BigInt(`0x${digest.slice(0, 15)}`).toString();

  const options = {
    mustWrite: true,
    signal: new AbortController().signal,
    driver: { query_timeout: QUERY_TIMEOUT_MS, application_name: `dmp replica ${config.schema}` },
  };
  const connection = await connect(config, options);
  const { client } = connection;
  const ownPid = String(connection.pid);
  client.on('error', onClosed);
  client.on('notification', ({ payload = '' }) => onMessage(payload));

  const mutex = new Mutex();
  async function query(sql: string, values: string[] = []): Promise<Row> {
    const { rows } = await mutex.run(() => client.query<Row>(sql, values));
    return rows[0] ?? {};
  }

  function close(): void {
    client.off('error', onClosed);
    connection.close();
  }

  try {
    if (connection.isProxied) await requireOwnSession(connection, config, options);
    // Before PostgreSQL 14 there is no such setting, and only TCP ends a silent session.
    await query(
      "select set_config(name, $1, false) from pg_settings where name = 'idle_session_timeout'",
      [IDLE_LIMIT],
    );
    await query(`listen ${channel}`);
  } catch (error) {
    close();
    throw error;
  }

  return {
    close,
    async send(text) {
      const { pid, readonly } = await query(NOTIFY, [channel, text]);
      // A pooler can change its mode, and a primary can be fenced, with no connection closed.
      if (pid !== connection.pid) {
        // The session that was ours is now lent to others, and would keep the lock for ever.
        await query(END_IF_LEADING, [lock, ownPid]);
        throw new SharedSessionError('transaction');
      }
      if (readonly === 'on') throw new Error('the server has become read-only');
    },
    tryToLead: async () => (await query(LEAD, [lock, ownPid])).result === true,
  };
}

/** LISTEN and the leader's lock last only as long as the session is ours. */
async function requireOwnSession(
  { client }: Connection,
  config: PostgresConfig,
  options: HostOptions,
): Promise<void> {
  // A pooler that has no session for a second client is keeping the first one's for it.
  const second = await connect(config, { ...options, timeoutMs: QUERY_TIMEOUT_MS }).catch(
    () => undefined,
  );
  try {
    if (second && (await shareSessions(client, second.client))) {
      throw new SharedSessionError('transaction');
    }
  } finally {
    second?.close();
  }
}
