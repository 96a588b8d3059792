// Opens a connection to one PostgreSQL host, with libpq's `sslmode` fallback between TLS and plain
// text. Certificate files are read for each connection, so a renewed CA needs no restart.
import { once } from 'node:events';
import { readFile } from 'node:fs/promises';
import { connect, type Socket } from 'node:net';
import type { ConnectionOptions } from 'node:tls';
import type { Client, ClientConfig } from 'pg';
import { messageOf } from '../../protocol/parsed.ts';
import { decodeText } from '../../protocol/text.ts';
import { systemClock } from '../../runtime/clock.ts';
import { abandonOnAbort, DeadlineExceeded, withDeadline } from '../../runtime/deadline.ts';
import { dial, lookUp } from '../../runtime/net/dial.ts';
import type { DatabaseTls } from '../settings/database-tls.ts';
import type { PostgresHost, PostgresServers } from '../settings/database-url.ts';

type Ssl = ConnectionOptions | false;

/** pg_hba.conf has no entry for this kind of connection. */
const NOT_AUTHORIZED = '28000';
const KEEP_ALIVE_MS = 10_000;

const ABOUT_SESSION = `select pg_backend_pid() as pid, pg_is_in_recovery() as "isStandby",
  current_setting('transaction_read_only')::boolean as "isReadOnly"`;

interface SessionFacts {
  pid: number;
  isStandby: boolean;
  isReadOnly: boolean;
}

export interface Connection extends SessionFacts {
  client: Client;
  /** The other end is not the server process itself, but a pooler or a proxy. */
  isProxied: boolean;
  /** Does not wait for the server, which may be gone. */
  close(): void;
}

export interface ConnectOptions {
  /** Ends the attempt, and later the connection. */
  signal: AbortSignal;
  /** In place of the URL's `connect_timeout`. */
  timeoutMs?: number;
  driver?: ClientConfig;
}

export async function connectTo(
  target: PostgresHost,
  { tls, login, connectTimeoutMs }: PostgresServers,
  { signal, timeoutMs = connectTimeoutMs, driver }: ConnectOptions,
): Promise<Connection> {
  const { default: pg } = await import('pg');
  // The driver knows the defaults, which PGHOST and PGPORT may change.
  const { host, port } = new pg.Client({ host: target.host, port: target.port, ssl: true });
  const isLocal = host.startsWith('/') && !target.address;
  // Every bigint that we store is a safe integer, and pg would give them as strings.
  const types = new pg.TypeOverrides();
  types.setTypeParser(pg.types.builtins.INT8, Number);
  const progress = { isLoggedIn: false };

  async function open(ssl: Ssl, deadline: AbortSignal): Promise<Connection> {
    const socket = isLocal
      ? await dialLocal(`${host}/.s.PGSQL.${port}`)
      : await dial(lookUp(target.address ?? host), port, deadline);
    const destroy = (): void => void socket.destroy();
    signal.addEventListener('abort', destroy);
    socket.once('close', () => signal.removeEventListener('abort', destroy));
    try {
      const stream = (): Socket => forDriver(socket);
      const options: ClientConfig = { ...driver, ...login, host, port, ssl, types, stream };
      const client = new pg.Client(options);
      // A broken connection shows in its next query.
      client.on('error', () => undefined);
      await abandonOnAbort(client.connect(), deadline);
      progress.isLoggedIn = true;
      const facts = await abandonOnAbort(factsOf(client), deadline);
      const close = (): void => {
        void client.end();
        destroy();
      };
      return { ...facts, client, close };
    } catch (error) {
      destroy();
      throw error;
    }
  }

  // As in libpq, a Unix socket has no TLS.
  const [first, second] = isLocal ? [false as const] : await choicesOf(tls);
  try {
    return await withDeadline(systemClock, timeoutMs, signal, (deadline) =>
      open(first, deadline).catch((error: unknown) => {
        if (second === undefined || !wantsOtherKind(error)) throw error;
        return open(second, deadline);
      }),
    );
  } catch (cause) {
    const advice = adviceOn(cause, progress.isLoggedIn);
    throw advice ? new Error(`${messageOf(cause)}; ${advice}`, { cause }) : cause;
  }
}

async function dialLocal(path: string): Promise<Socket> {
  const socket = connect(path);
  await once(socket, 'connect');
  return socket;
}

/** The driver expects to connect the socket itself, and waits for the event. */
function forDriver(socket: Socket): Socket {
  socket.connect = () => {
    process.nextTick(() => socket.emit('connect'));
    return socket;
  };
  return socket.setKeepAlive(true, KEEP_ALIVE_MS);
}

async function factsOf(client: Client): Promise<SessionFacts & { isProxied: boolean }> {
  const [facts] = (await client.query<SessionFacts>(ABOUT_SESSION)).rows;
  if (!facts) throw new Error('the server does not answer as PostgreSQL does');
  // A pooler makes up the process id that it sends at login.
  return { ...facts, isProxied: !('processID' in client && client.processID === facts.pid) };
}

function adviceOn(error: unknown, isLoggedIn: boolean): string | undefined {
  const message = messageOf(error);
  if (isLoggedIn && (error instanceof DeadlineExceeded || message === 'Query read timeout')) {
    return 'the login succeeded, so a connection pooler may have no free session in its pool';
  }
  if (message.includes('password must be a')) return 'DMP_DATABASE_URL has no password';
  if (/(password|SASL) authentication failed/.test(message)) {
    return 'check the password, and in a URL write each % of it as %25';
  }
  return undefined;
}

function wantsOtherKind(error: unknown): boolean {
  const { code } = error as { code?: string };
  return code === NOT_AUTHORIZED || messageOf(error).includes('does not support SSL');
}

async function choicesOf({ mode, caFile, certFile, keyFile }: DatabaseTls): Promise<[Ssl, Ssl?]> {
  if (mode === 'disable') return [false];
  const secure: ConnectionOptions = {
    rejectUnauthorized: mode === 'verify-ca' || mode === 'verify-full',
    ...(mode === 'verify-ca' && { checkServerIdentity: () => undefined }),
    ...(caFile && { ca: await readPem(caFile, 'DMP_DATABASE_CA_FILE or sslrootcert') }),
    ...(certFile && { cert: await readPem(certFile, 'sslcert') }),
    ...(keyFile && { key: await readPem(keyFile, 'sslkey') }),
  };
  if (mode === 'allow') return [false, secure];
  return mode === 'prefer' ? [secure, false] : [secure];
}

async function readPem(path: string, setting: string): Promise<string> {
  const bytes = await readFile(path).catch((cause: unknown) => {
    throw new Error(`cannot read ${setting} (${path}): ${messageOf(cause)}`, { cause });
  });
  const text = decodeText(bytes);
  if (!text.includes('-----BEGIN ')) throw new Error(`${setting} (${path}) is not in PEM form`);
  return text;
}
