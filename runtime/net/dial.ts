// Opens TCP connections by Happy Eyeballs (RFC 8305). Node's own version gives up on each address
// but the last after 250 ms, so a distant host is never reached if its last address is unreachable.
import dns, { type LookupAddress } from 'node:dns';
import http from 'node:http';
import https from 'node:https';
import { connect, type Socket } from 'node:net';
import type { Duplex } from 'node:stream';
import { abandonOnAbort } from '../deadline.ts';

const ATTEMPT_DELAY_MS = 250;
/** A stranger's name may have any number of addresses, and each attempt holds a descriptor. */
const MAX_ATTEMPTS = 8;

export function lookUp(host: string): Promise<LookupAddress[]> {
  return dns.promises.lookup(host, { all: true });
}

/** The signal ends the attempts, and has no effect on the socket once that is connected. */
export async function dial(
  addresses: LookupAddress[] | Promise<LookupAddress[]>,
  port: number,
  signal: AbortSignal,
): Promise<Socket> {
  const untried = interleaved(await abandonOnAbort(addresses, signal)).slice(0, MAX_ATTEMPTS);
  signal.throwIfAborted();
  const attempts = new Set<Socket>();
  const errors: Error[] = [];
  let timer: NodeJS.Timeout | undefined;

  return new Promise((resolve, reject) => {
    function finish(): void {
      clearTimeout(timer);
      signal.removeEventListener('abort', abort);
      for (const socket of attempts) socket.destroy();
    }

    function abort(): void {
      finish();
      reject(signal.reason as Error);
    }

    function tryNext(): void {
      clearTimeout(timer);
      const next = untried.shift();
      if (next) {
        attempt(next.address);
        timer = setTimeout(tryNext, ATTEMPT_DELAY_MS);
      } else if (attempts.size === 0) {
        finish();
        reject(mostTelling(errors));
      }
    }

    function attempt(host: string): void {
      const socket = connect({ host, port, noDelay: true });
      attempts.add(socket);
      socket.on('error', (error) => {
        if (!attempts.delete(socket)) return;
        errors.push(error);
        tryNext();
      });
      socket.once('connect', () => {
        attempts.delete(socket);
        finish();
        resolve(socket);
      });
    }

    signal.addEventListener('abort', abort);
    tryNext();
  });
}

/** Alternates the families, and begins with the one that the resolver prefers. */
function interleaved(addresses: LookupAddress[]): LookupAddress[] {
  const preferred = addresses.filter(({ family }) => family === addresses[0]?.family);
  const others = addresses.filter((address) => !preferred.includes(address));
  return addresses.flatMap((_, index) => [preferred[index] ?? [], others[index] ?? []].flat());
}

/** That this machine lacks a family of addresses says nothing about the host. */
function mostTelling(errors: NodeJS.ErrnoException[]): Error {
  const local = new Set<unknown>(['ENETUNREACH', 'EADDRNOTAVAIL', 'EAFNOSUPPORT']);
  const error = errors.find(({ code }) => !local.has(code)) ?? errors[0];
  return error ?? new Error('the host has no address');
}

/** The options of a request through one of the agents below. */
export interface DialOptions extends https.RequestOptions {
  /** Called if the agent has no idle connection to the host. */
  dial(host: string, port: number): Promise<Socket>;
}

interface OnConnection {
  // A method, so that it fits Node's type, which wrongly promises a socket with every error.
  done(error: Error | null, socket?: Duplex): void;
}

async function dialFor(agent: http.Agent, options: DialOptions): Promise<Socket> {
  try {
    return await options.dial(options.host ?? 'localhost', Number(options.port));
  } catch (error) {
    // An agent forgets a host only when a socket to it closes, and strangers can name many hosts.
    const name = agent.getName(options);
    if (agent.sockets[name]?.length === 0) Reflect.deleteProperty(agent.sockets, name);
    throw error;
  }
}

export class DialingHttpAgent extends http.Agent {
  override createConnection(options: DialOptions, done: OnConnection['done']): undefined {
    dialFor(this, options).then((socket) => done(null, socket), done);
  }
}

export class DialingHttpsAgent extends https.Agent {
  override createConnection(options: DialOptions, done: OnConnection['done']): undefined {
    dialFor(this, options)
      .then((socket) => this.#secure(options, socket))
      .then((socket) => done(null, socket), done);
  }

  #secure(options: DialOptions, socket: Socket): Duplex | undefined {
    const overSocket = { ...options, socket };
    try {
      return super.createConnection(overSocket) ?? undefined;
    } catch (error) {
      // As for a key that cannot be parsed.
      socket.destroy();
      throw error;
    }
  }
}
