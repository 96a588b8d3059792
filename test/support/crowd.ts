// Many clients of a node that a test has started, each address of loopback being one.
import { randomUUID } from 'node:crypto';
import { once } from 'node:events';
import { readFileSync } from 'node:fs';
import { connect, type Socket } from 'node:net';
import { expect, onTestFinished } from 'vitest';
import { type Env, gossipEnv, type NodeClient, OPERATOR_TOKEN, spawnNodeWith } from './node.ts';
import { heartbeatWire } from './wires.ts';

/** Fewer than a listener's backlog, past which the kernel makes clients wait for seconds. */
const OPENED_AT_ONCE = 128;
const HEAP_MIB = 128;
/** Buffers lie outside the heap, so its cap does not hold them. */
const RESIDENT_MIB = 256;

/** None of these is 127.0.0.1, which is left to the honest client. */
export function strangerAddress(index: number) {
  return `127.${1 + (index >> 16)}.${(index >> 8) & 255}.${index & 255}`;
}

export async function connectFrom(localAddress: string, port: number) {
  const socket = connect({ host: '127.0.0.1', port, localAddress });
  await once(socket, 'connect');
  return socket.on('error', () => undefined);
}

/** Opens connections from the addresses in turn. They close when the test ends. */
export async function crowd(port: number, addresses: string[], connections: number) {
  const sockets: Socket[] = [];
  onTestFinished(() => sockets.forEach((socket) => socket.destroy()));
  while (sockets.length < connections) {
    const opening = Array.from(
      { length: Math.min(OPENED_AT_ONCE, connections - sockets.length) },
      (_, index) => connectFrom(addresses[(sockets.length + index) % addresses.length], port),
    );
    sockets.push(...(await Promise.all(opening)));
  }
  return {
    send: (bytes: string | Buffer) =>
      Promise.all(sockets.map((socket) => new Promise((sent) => socket.write(bytes, sent)))),
    /** Reads what the node has sent, since only then is a close seen. */
    countOpen: () => sockets.filter((socket) => !socket.resume().closed).length,
  };
}

export function strangers(count: number) {
  return Array.from({ length: count }, (_, index) => strangerAddress(index));
}

/** A node that dies if its heap outgrows a small cap. Rates that `env` leaves out are the defaults. */
export async function cappedNode(env: Env = {}) {
  const all = Object.entries(await gossipEnv('capped'));
  const settings = Object.fromEntries(all.filter(([name]) => !name.includes('_RATE')));
  const node = await spawnNodeWith([process.execPath, `--max-old-space-size=${HEAP_MIB}`], {
    ...settings,
    ...env,
  });
  return Object.assign(node, { httpPort: Number(node.env.DMP_HTTP_PORT) });
}

/** Only Linux tells of a process's peak. */
export function expectWithinMemory({ pid }: { pid: number }) {
  if (process.platform !== 'linux') return;
  const [, peakKiB] = /VmHWM:\s*(\d+)/.exec(readFileSync(`/proc/${pid}/status`, 'utf8'));
  expect(Number(peakKiB) / 1024, 'peak resident MiB').toBeLessThan(RESIDENT_MIB);
}

/** A client at 127.0.0.1 writes, reads by each way, and pings, all on new connections. */
export async function expectHonestClientServed(node: NodeClient) {
  const name = `${randomUUID()}.mesh.test`;
  const options = { token: OPERATOR_TOKEN, headers: { connection: 'close' } };
  const json = { value: 'honest' };
  const written = await node.request('POST', `/v1/records/${name}`, { ...options, json });
  expect(written.status).toBe(201);
  expect(await node.txt(name)).toEqual(['honest']);
  expect((await node.ask(name)).values).toEqual(['honest']);
  expect((await node.ping(heartbeatWire('honest'), options)).status).toBe(200);
}

/** Sends one HTTP request on a connection of its own, and gives all that comes before it closes. */
export async function rawRequest(localAddress: string, port: number, request: string | Buffer) {
  const socket = await connectFrom(localAddress, port);
  let answer = '';
  socket.on('data', (chunk) => (answer += chunk)).write(request);
  await new Promise((resolve) => socket.once('close', resolve));
  return answer;
}

export function httpRequest(line: string, headers: Env = {}, body = '') {
  const length = body === '' ? {} : { 'content-length': Buffer.byteLength(body) };
  const fields = Object.entries({ host: 'node', ...length, ...headers });
  const head = [`${line} HTTP/1.1`, ...fields.map(([name, value]) => `${name}: ${value}`)];
  return `${head.join('\r\n')}\r\n\r\n${body}`;
}

/** The status of each answer in a stream of them. */
export function statusesIn(answers: string) {
  return [...answers.matchAll(/HTTP\/1\.1 (\d{3}) /g)].map(([, status]) => Number(status));
}

/** Has a new key ping the node, from the address of stranger `index`. */
export async function pingAsStranger(port: number, index: number, wire: string) {
  const body = JSON.stringify({ wire });
  const request = httpRequest('POST /v1/heartbeat', { connection: 'close' }, body);
  return statusesIn(await rawRequest(strangerAddress(index), port, request))[0];
}
