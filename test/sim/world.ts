// The simulated cluster, and the trace of what has happened in it.
import { existsSync, mkdtempSync, rmSync, writeFileSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { pick, type Random, seededRandom } from '../support/random.ts';
import { manifestWire } from '../support/wires.ts';
import { Ledger } from './ledger.ts';
import { Member } from './member.ts';
import { Network } from './network.ts';
import { Timeline } from './time.ts';

/** Syncs cost nothing there. */
const MEMORY_FOLDER = '/dev/shm';
/** Longer than any step of a clock. */
const MANIFEST_SECONDS = 3 * 365 * 86_400;

export class World {
  readonly timeline = new Timeline();
  readonly folder = mkdtempSync(
    join(existsSync(MEMORY_FOLDER) ? MEMORY_FOLDER : tmpdir(), 'dmp-sim-'),
  );
  readonly manifestFile = join(this.folder, 'cluster.json');
  readonly random: Random;
  readonly network: Network;
  readonly ledger = new Ledger();
  readonly trace: string[] = [];
  /** Promises that were broken outside the checks, such as by the answer to a request. */
  readonly violations: string[] = [];
  members: Member[] = [];
  /** When the members last changed. */
  listedAt = 0;
  #seq = 0n;

  constructor(seed: number) {
    this.random = seededRandom(`world ${seed}`);
    this.network = new Network(this.timeline, seededRandom(`network ${seed}`));
  }

  get running() {
    return this.members.filter(({ node }) => node);
  }

  pick<T>(items: T[]) {
    return pick(items, this.random);
  }

  /** Each entry starts with its weight. */
  pickWeighted<T>(entries: [number, T][]) {
    let left = this.random() * entries.reduce((sum, [weight]) => sum + weight, 0);
    return entries.find(([weight]) => (left -= weight) < 0)[1];
  }

  newMember() {
    const member = new Member(this, `n${this.network.members.size}`);
    this.network.members.set(member.origin, member);
    return member;
  }

  list(members: Member[]) {
    this.members = members;
    this.listedAt = this.timeline.elapsedMs;
    const nodes = members.map(({ id, origin }) => ({ id, http: origin }));
    const exp = Math.floor(this.timeline.date / 1000) + MANIFEST_SECONDS;
    writeFileSync(this.manifestFile, manifestWire({ nodes, seq: ++this.#seq, exp }));
  }

  note(event: string) {
    this.trace.push(`${(this.timeline.elapsedMs / 1000).toFixed(3).padStart(8)} ${event}`);
  }

  noteLog(id: string, { level, msg, ...fields }) {
    delete fields.time;
    this.note(`  ${id} ${level}: ${msg} ${JSON.stringify(fields)}`);
    if (fields.err || msg === 'task failed') this.violations.push(`${id} logged "${msg}"`);
  }

  async close() {
    for (const member of this.network.members.values()) await member.crash();
    rmSync(this.folder, { recursive: true });
  }
}
