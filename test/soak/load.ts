// The clients of one member. Each kind of request has a steady pace, and its answer is checked.
import { setTimeout } from 'node:timers/promises';
import { add, exchange, type Key, remove, signed, updatePacket } from '../support/dns.ts';
import type { WallClock } from '../support/faketime.ts';
import { type NodeClient, OPERATOR_TOKEN } from '../support/node.ts';
import type { Random } from '../support/random.ts';
import { chunkWire, heartbeatWire } from '../support/wires.ts';
import { SMALL_STEP_SECONDS } from './faults.ts';
import { type Ledger, verdictOn } from './ledger.ts';

/** The part of all writes that outlast the run. */
const LASTING = 0.05;

export interface Workload {
  member: number;
  node: NodeClient;
  clock: WallClock;
  key: Key;
  ledger: Ledger;
  random: Random;
  lifetimes: { brief: number; lasting: number };
}

/** No fault excuses this, as it does a request that fails. */
export class WrongAnswer extends Error {}

/** The member would not say that a name is absent, and had no duty to hold a value there. */
export class NoDenial extends Error {}

export interface Client {
  name: string;
  perSecond: number;
  /** It needs room on the disk. */
  writes: boolean;
  request(workload: Workload): Promise<void>;
}

let serial = 0;
/** Names never repeat, so whatever is kept for each would add up. */
const newName = () => `chunk-0000-${String(serial++).padStart(12, '0')}.mesh.test`;

function expectAnswer<T>(answer: T, ...wanted: T[]) {
  if (!wanted.includes(answer)) throw new Error(`the answer was ${answer}`);
  return answer;
}

async function update({ node, key }: Workload, change: Buffer) {
  const packet = signed(updatePacket('mesh.test', [change]), key);
  expectAnswer((await exchange(node.dnsPort, packet)).rcode, 'NOERROR');
}

async function write(workload: Workload, via: 'http' | 'update') {
  const { member, node, clock, ledger, random, lifetimes } = workload;
  const name = newName();
  const value = chunkWire(name);
  const ttl = random() < LASTING ? lifetimes.lasting : lifetimes.brief;
  const [sentAt, lead] = [Date.now(), clock.lead];
  if (via === 'http') expectAnswer(await node.put(name, value, { ttl }), 201);
  else await update(workload, add(name, value, ttl));
  // A lifetime starts by the member's clock, which may be a little behind. If it is far behind, the
  // member must refuse the write.
  const lag = Math.min(-Math.min(lead, clock.lead, 0), SMALL_STEP_SECONDS);
  const expiresAt = sentAt + (ttl - lag) * 1000;
  ledger.noteWrite({ name, value, expiresAt, witness: member });
}

/** The value may have been written at another member, and may have yet to reach this one. */
async function erase(workload: Workload, via: 'http' | 'update') {
  const { member, node, ledger, random, lifetimes } = workload;
  const entry = ledger.any(random);
  // The delete needs time to reach every member, and to be audited, before the value runs out.
  const hasTime = entry?.expiresAt > Date.now() + (lifetimes.brief * 1000) / 2;
  if (!hasTime || entry.state !== 'kept') return;
  entry.state = 'in doubt';
  if (via === 'update') {
    await update(workload, remove(entry.name, entry.value));
  } else if (expectAnswer(await node.delete(entry.name, entry.value), 204, 404) === 404) {
    entry.state = 'kept';
    return;
  }
  ledger.noteDelete(entry, member);
}

async function read({ member, node, ledger, random }: Workload, via: 'udp' | 'tcp' | 'http') {
  const entry = ledger.any(random);
  if (!entry) return;
  const asked = { ...entry };
  const values = await valuesAt(node, entry.name, via);
  const mustKnow = asked.witness === member || asked.audited;
  const verdict = mustKnow && verdictOn(entry, asked, values ?? []);
  if (!values) throw new (verdict ? Error : NoDenial)(`no answer for ${entry.name}`);
  if (verdict) throw new WrongAnswer(`${entry.name} is ${verdict}`);
}

/** Gives undefined if the member will not say. */
async function valuesAt(node: NodeClient, name: string, via: 'udp' | 'tcp' | 'http') {
  if (via === 'http') {
    const answer = await node.request('GET', `/v1/records/${name}`, { token: OPERATOR_TOKEN });
    return expectAnswer(answer.status, 200, 404, 503) === 503 ? undefined : answer.json.values;
  }
  const { rcode, values } = await node.ask(name, 'TXT', via);
  return expectAnswer(rcode, 'NOERROR', 'NXDOMAIN', 'SERVFAIL') === 'SERVFAIL' ? undefined : values;
}

async function miss({ node }: Workload) {
  const { rcode } = await node.ask(newName());
  if (rcode === 'SERVFAIL') throw new NoDenial('the answer was SERVFAIL');
  expectAnswer(rcode, 'NXDOMAIN');
}

async function ping({ node }: Workload) {
  expectAnswer((await node.ping(heartbeatWire(`stranger-${serial++}`))).status, 200);
}

async function list({ node }: Workload) {
  expectAnswer((await node.request('GET', '/v1/nodes/seen')).status, 200);
}

async function scrape({ node }: Workload) {
  for (const path of ['/metrics', '/status']) {
    const response = await node.admin(path);
    await response.text();
    expectAnswer(response.status, 200);
  }
}

export const CLIENTS: Client[] = [
  { name: 'HTTP write', perSecond: 2, writes: true, request: (on) => write(on, 'http') },
  { name: 'UPDATE add', perSecond: 2, writes: true, request: (on) => write(on, 'update') },
  { name: 'HTTP delete', perSecond: 0.6, writes: true, request: (on) => erase(on, 'http') },
  { name: 'UPDATE delete', perSecond: 0.6, writes: true, request: (on) => erase(on, 'update') },
  { name: 'heartbeat', perSecond: 1, writes: true, request: ping },
  { name: 'UDP query', perSecond: 15, writes: false, request: (on) => read(on, 'udp') },
  { name: 'UDP miss', perSecond: 15, writes: false, request: miss },
  { name: 'TCP query', perSecond: 3, writes: false, request: (on) => read(on, 'tcp') },
  { name: 'HTTP read', perSecond: 1, writes: false, request: (on) => read(on, 'http') },
  { name: 'listing', perSecond: 0.5, writes: false, request: list },
  { name: 'scrape', perSecond: 0.2, writes: false, request: scrape },
];

/** Runs `work` so many times a second, or as often as it can if that is less. */
export async function paced(perSecond: number, signal: AbortSignal, work: () => Promise<void>) {
  while (!signal.aborted) await Promise.all([work(), setTimeout(1000 / perSecond)]);
}
