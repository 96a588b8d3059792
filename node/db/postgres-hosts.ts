// Chooses among the hosts of a PostgreSQL URL, by libpq's `target_session_attrs`.
import { messageOf } from '../../protocol/parsed.ts';
import type { PostgresHost, PostgresServers, TargetSession } from '../settings/database-url.ts';
import { type Connection, type ConnectOptions, connectTo } from './postgres-connection.ts';

export interface HostOptions extends ConnectOptions {
  /** A node must never read from a standby, whose data may be older than what the node holds. */
  mustWrite: boolean;
}

/**
 * Tried first, so that a dead host delays only one connection, and so that a node stays with the
 * promoted host when the old primary comes back.
 */
const lastChosen = new WeakMap<PostgresServers, PostgresHost>();

export async function connect(servers: PostgresServers, options: HostOptions): Promise<Connection> {
  const { hosts, target } = servers;
  const last = lastChosen.get(servers);
  const ordered = last ? [last, ...hosts.filter((host) => host !== last)] : hosts;
  const failures = new Map<PostgresHost, unknown>();

  for (const wanted of passesFor(target, options.mustWrite)) {
    for (const host of ordered) {
      try {
        const connection = await connectTo(host, servers, options);
        const mismatch = mismatchOf(connection, wanted, options.mustWrite);
        if (mismatch === undefined) {
          lastChosen.set(servers, host);
          return connection;
        }
        connection.close();
        failures.set(host, new Error(mismatch));
      } catch (error) {
        failures.set(host, error);
      }
    }
  }
  if (hosts.length === 1) throw [...failures.values()][0];
  const reasons = hosts.map((host, index) => `host ${index + 1}: ${messageOf(failures.get(host))}`);
  throw new Error(`no host in the URL will do (${reasons.join('; ')})`);
}

function passesFor(target: TargetSession, mustWrite: boolean): TargetSession[] {
  if (target !== 'prefer-standby') return [target];
  return mustWrite ? ['any'] : ['standby', 'any'];
}

function mismatchOf(
  { isStandby, isReadOnly }: Connection,
  wanted: TargetSession,
  mustWrite: boolean,
): string | undefined {
  const needsWrites = mustWrite || wanted === 'read-write';
  if (isStandby && (needsWrites || wanted === 'primary')) {
    return 'the server is a read-only standby';
  }
  if (isReadOnly && needsWrites) return 'the server is read-only (default_transaction_read_only)';
  if ((wanted === 'standby' && !isStandby) || (wanted === 'read-only' && !isReadOnly)) {
    return `the server is a primary, and target_session_attrs is ${wanted}`;
  }
  return undefined;
}
