// The one outbound HTTP client. Strangers can choose what a node dials, so it guards against SSRF.
import type { LookupAddress } from 'node:dns';
import { once } from 'node:events';
import http from 'node:http';
import https from 'node:https';
import { isIP } from 'node:net';
import { isWithin } from '../../protocol/names.ts';
import { isString, parseJsonObject } from '../../protocol/parsed.ts';
import { VERSION } from '../../protocol/version.ts';
import { systemClock } from '../clock.ts';
import { withDeadline } from '../deadline.ts';
import type { AddressPolicy } from './address-policy.ts';
import { dial, DialingHttpAgent, DialingHttpsAgent, type DialOptions, lookUp } from './dial.ts';

export interface Body {
  type: string;
  bytes: Buffer;
}

export interface Call {
  origin: string;
  path: string;
  /** POST when there is a body, and GET when there is none, unless given. */
  method?: string;
  json?: unknown;
  /** In place of `json`, for a body that is encoded already. */
  body?: Body;
  token?: string;
  /** For the whole call, from the name's lookup to the last byte. */
  timeoutMs: number;
  maxBytes: number;
  /** Told the size of each piece of the answer. If it throws, the call ends. */
  meter?: (bytes: number) => void;
  signal: AbortSignal;
}

export interface Answer {
  status: number;
  /** Undefined if the body is not a JSON object. */
  json?: Record<string, unknown>;
  /** The raw body, when `json` is undefined. */
  bytes?: Buffer;
  /** The `Date` header. */
  date?: string;
}

export interface Transport {
  /** Rejects only when there was no whole answer. Redirects are answers like any other. */
  call(call: Call): Promise<Answer>;
}

export class BlockedAddressError extends Error {
  constructor(address: string) {
    super(`${address} is not a public address, nor in DMP_PEER_ALLOW_CIDRS`);
  }
}

/** The body of a 200 answer. Any other answer is an error that quotes the peer briefly. */
export function expectOk({ status, json }: Answer): Record<string, unknown> {
  if (status === 200 && json) return json;
  if (status === 200) throw new Error('the answer is not a JSON object');
  throw new Error(`HTTP ${status}${isString(json?.error) ? `: ${json.error.slice(0, 200)}` : ''}`);
}

// Idle connections are dropped before the usual five seconds after which servers drop them.
const KEEP_ALIVE = { keepAlive: true, timeout: 4000 };

/** Every call has a deadline, a size cap and a checked address. */
export class HttpClient implements Transport {
  readonly #policy: AddressPolicy;
  readonly #httpAgent = new DialingHttpAgent(KEEP_ALIVE);
  readonly #httpsAgent = new DialingHttpsAgent(KEEP_ALIVE);

  constructor(policy: AddressPolicy) {
    this.#policy = policy;
  }

  call(call: Call): Promise<Answer> {
    return withDeadline(systemClock, call.timeoutMs, call.signal, (deadline) =>
      this.#send(call, deadline),
    );
  }

  close(): void {
    this.#httpAgent.destroy();
    this.#httpsAgent.destroy();
  }

  async #send(call: Call, signal: AbortSignal): Promise<Answer> {
    const url = new URL(call.origin);
    // A literal is checked for each call, even if a connection to it is still open.
    const literal = url.hostname.replace(/^\[|\]$/g, '');
    if (isIP(literal) && !this.#policy(url.origin, literal)) throw new BlockedAddressError(literal);

    const secure = url.protocol === 'https:';
    const body = call.body ?? jsonBodyOf(call);
    const options: DialOptions = {
      path: call.path,
      method: call.method ?? (body === undefined ? 'GET' : 'POST'),
      headers: headersFor(call, body),
      agent: secure ? this.#httpsAgent : this.#httpAgent,
      dial: (host, port) => dial(this.#permittedAddresses(url.origin, host), port, signal),
      signal,
    };
    const request = (secure ? https : http).request(url, options);
    // An error after the answer has begun surfaces in the answer's own stream.
    request.on('error', () => undefined).end(body?.bytes);

    const [response] = (await once(request, 'response', { signal })) as [http.IncomingMessage];
    const bytes = await readCapped(response, call);
    const json = parseJsonObject(bytes.toString());
    return {
      status: response.statusCode ?? 0,
      json,
      bytes: json ? undefined : bytes,
      date: response.headers.date,
    };
  }

  /** The socket connects to the very addresses that were checked, which defeats DNS rebinding. */
  async #permittedAddresses(origin: string, host: string): Promise<LookupAddress[]> {
    const addresses = await resolveHost(host);
    const permitted = addresses.filter(({ address }) => this.#policy(origin, address));
    if (permitted.length === 0) throw new BlockedAddressError(addresses[0]?.address ?? host);
    return permitted;
  }
}

/** Names under `localhost` are loopback, as RFC 6761 says and few resolvers know. */
async function resolveHost(hostname: string): Promise<LookupAddress[]> {
  const local = isWithin(hostname.replace(/\.$/, ''), 'localhost');
  return local ? [{ address: '127.0.0.1', family: 4 }] : lookUp(hostname);
}

function jsonBodyOf({ json }: Call): Body | undefined {
  if (json === undefined) return undefined;
  return { type: 'application/json', bytes: Buffer.from(JSON.stringify(json)) };
}

function headersFor({ token }: Call, body: Body | undefined): http.OutgoingHttpHeaders {
  const headers: http.OutgoingHttpHeaders = { 'user-agent': `dmp/${VERSION}` };
  if (token !== undefined) headers.authorization = `Bearer ${token}`;
  if (body !== undefined) {
    headers['content-type'] = body.type;
    // Stock takes a chunked body for an empty one.
    headers['content-length'] = body.bytes.length;
  }
  return headers;
}

/**
 * Copies into one buffer.
 * As a list of chunks, an answer sent byte by byte would take far more memory.
 */
export async function readCapped(
  pieces: AsyncIterable<Buffer>,
  { maxBytes, meter }: Pick<Call, 'maxBytes' | 'meter'>,
): Promise<Buffer> {
  let body = Buffer.alloc(0);
  let bytes = 0;
  for await (const piece of pieces) {
    const needed = bytes + piece.length;
    meter?.(piece.length);
    if (needed > maxBytes) throw new Error(`the answer is longer than ${maxBytes} bytes`);
    if (needed > body.length) body = Buffer.concat([body], Math.max(needed, 2 * body.length));
    bytes += piece.copy(body, bytes);
  }
  return body.subarray(0, bytes);
}
