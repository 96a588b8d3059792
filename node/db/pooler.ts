// Connection poolers, such as PgBouncer. In transaction or statement mode they lend one server
// session to many clients in turn, and with it whatever a client has set, locked or listens for.
import type { Client } from 'pg';

export class SharedSessionError extends Error {
  constructor(mode: 'transaction' | 'statement') {
    super(
      `DMP_DATABASE_URL leads to a connection pooler, such as PgBouncer, in ${mode} mode; ` +
        'use one with pool_mode = session, or connect to PostgreSQL itself',
    );
  }
}

/** Whether two clients of one pooler show that they do not each keep a server session. */
export async function shareSessions(a: Client, b: Client): Promise<boolean> {
  const pids = new Map<Client, unknown>();
  // This order shows a pool that reuses its last session, and one that takes sessions in turn.
  for (const client of [a, a, b, b, a, b]) {
    const { rows } = await client.query<{ pid: unknown }>('select pg_backend_pid() as pid');
    const pid = rows[0]?.pid;
    if (pid !== (pids.get(client) ?? pid)) return true;
    pids.set(client, pid);
  }
  return pids.get(a) === pids.get(b);
}
