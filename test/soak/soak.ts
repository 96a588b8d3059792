// Three real processes under a paced load, with one fault after another and an audit after each.
import { setTimeout } from 'node:timers/promises';
import { expect, onTestFinished } from 'vitest';
import { clusterEnvs } from '../support/cluster.ts';
import { exchange, type Key, signed, updatePacket } from '../support/dns.ts';
import { WallClock } from '../support/faketime.ts';
import { Fleet, type Member } from '../support/fleet.ts';
import { MULTI_TENANT } from '../support/node.ts';
import { seededRandom } from '../support/random.ts';
import { registerKey } from '../support/registration.ts';
import { type SmallDisk, smallDisk } from '../support/small-disk.ts';
import {
  CLOCK_DISPUTED,
  type Excusable,
  faultOrder,
  FAULTS,
  MEMBERS,
  type Scene,
  SURVIVOR,
} from './faults.ts';
import { Ledger } from './ledger.ts';
import { type Client, CLIENTS, NoDenial, paced, WrongAnswer } from './load.ts';
import { levelsOf, PROBED, type Vitals, vitalsOf } from './vitals.ts';

const SAMPLES = 120;
const DISK_MIB = 48;
/** Far above the load, so that the limiters run and refuse nothing. */
const AMPLE = '100000';

export interface Plan {
  seconds: number;
  seed: string;
  /** How long an audit waits for the members to agree. */
  patienceMs: number;
  withFaults: boolean;
  /** More flags for each member's Node. */
  flags?: string[];
}

interface Excuse {
  member: number;
  which: Excusable;
  until: number;
}

export class Soak {
  readonly fleet = new Fleet((env, member) => this.#launch(env, member));
  readonly ledger = new Ledger();
  readonly samples: Vitals[] = [];
  readonly faults: string[] = [];
  readonly tallies = new Map(CLIENTS.map(({ name }) => [name, { served: 0, excused: 0 }]));
  readonly #plan: Plan;
  readonly #lifetimes: { brief: number; lasting: number };
  readonly #problems = { lost: [], returned: [], failed: [] } as Record<string, string[]>;
  readonly #processes: Member[] = [];
  readonly #excuses: Excuse[] = [];
  readonly #clocks = MEMBERS.map(() => new WallClock());
  /** By member: the requests in flight, and whether new ones are held back. */
  readonly #traffic = MEMBERS.map(() => ({ inFlight: 0, isHeld: false }));
  #disks: SmallDisk[] = [];

  constructor(plan: Plan) {
    this.#plan = plan;
    // Short enough for the store to reach its steady size early, and long enough to be audited.
    const brief = Math.round(Math.min(Math.max(plan.seconds / 4, 75), 150));
    this.#lifetimes = { brief, lasting: Math.round(plan.seconds) + 600 };
  }

  /** Starts the cluster, and loads it for the time planned. The cluster lasts until the test ends. */
  async run() {
    const key = await this.#startCluster();
    const ending = new AbortController();
    onTestFinished(() => ending.abort());
    const { signal } = ending;
    const background = [
      ...MEMBERS.flatMap((member) =>
        CLIENTS.map((client) => this.#keepAsking(client, member, key, signal)),
      ),
      paced(SAMPLES / this.#plan.seconds, signal, async () => {
        this.samples.push(await vitalsOf(this.fleet.nodes[SURVIVOR]));
      }),
    ];
    const { withFaults, seconds } = this.#plan;
    const foreground = withFaults ? this.#makeTrouble() : setTimeout(seconds * 1000);
    await Promise.all([foreground.finally(() => ending.abort()), ...background]);
  }

  /** Audits once more, and gives all that has been found wrong. */
  async findings() {
    await this.#audit();
    const grown = levelsOf(this.samples).flatMap(({ figure, isLevel }) => (isLevel ? [] : figure));
    const errors = this.#processes
      .flatMap(({ output }) => output.stderr.split('\n'))
      .filter(isAlarming);
    // Each large step of a clock is to be logged as one error, and no other dispute may arise.
    for (const fault of this.faults) {
      const dispute = errors.findIndex((line) => line.includes(CLOCK_DISPUTED));
      if (fault.startsWith('clock far') && dispute >= 0) errors.splice(dispute, 1);
    }
    return { ...this.#problems, grown, errors };
  }

  async #startCluster() {
    this.#disks = [await smallDisk(DISK_MIB), await smallDisk(DISK_MIB)];
    const envs = await clusterEnvs(MEMBERS.length, {
      ...MULTI_TENANT,
      DMP_TSIG_LOOSE_SCOPE: '1',
      DMP_MAX_TTL: String(this.#lifetimes.lasting),
      DMP_CLEANUP_INTERVAL: '5',
      DMP_HEARTBEAT_INTERVAL_SECONDS: '5',
      DMP_HEARTBEAT_SEEN_MAX_ROWS: '100',
      ...Object.fromEntries(
        ['HTTP', 'DNS'].flatMap((kind) => [
          [`DMP_${kind}_RATE`, AMPLE],
          [`DMP_${kind}_BURST`, AMPLE],
        ]),
      ),
    });
    await this.fleet.start(envs.map((env, member) => ({ ...env, ...this.#disks[member]?.store })));
    const { key } = await registerKey(this.fleet.nodes[SURVIVOR], 'alice@mesh.test');
    await untilKnown(this.fleet.nodes, key);
    return key;
  }

  async #launch(env, member: number) {
    const { enter = [] } = this.#disks[member] ?? {};
    const flags = [...PROBED, ...(this.#plan.flags ?? [])];
    const node = await this.#clocks[member].spawnNode(env, { enter, flags });
    this.#processes.push(node);
    return node;
  }

  #keepAsking(client: Client, member: number, key: Key, signal: AbortSignal) {
    const random = seededRandom(`${this.#plan.seed} ${client.name} ${member}`);
    const node = this.fleet.nodes[member];
    const [clock, traffic] = [this.#clocks[member], this.#traffic[member]];
    const workload = {
      member,
      node,
      clock,
      key,
      random,
      ledger: this.ledger,
      lifetimes: this.#lifetimes,
    };
    const tally = this.tallies.get(client.name);

    return paced(client.perSecond, signal, async () => {
      if (traffic.isHeld) return;
      const sentAt = Date.now();
      traffic.inFlight++;
      try {
        await client.request(workload);
        tally.served++;
      } catch (error) {
        const covers = { all: true, writes: client.writes, denials: error instanceof NoDenial };
        const excuses = ({ member: whose, which, until }: Excuse) =>
          whose === member && until >= sentAt && covers[which];
        const problem = `${client.name} at n${member}: ${error.cause ?? error.message}`;
        if (!(error instanceof WrongAnswer) && this.#excuses.some(excuses)) tally.excused++;
        else this.#note('failed', [problem]);
      } finally {
        traffic.inFlight--;
      }
    });
  }

  async #makeTrouble() {
    const random = seededRandom(this.#plan.seed);
    const end = Date.now() + this.#plan.seconds * 1000;
    const excuse: Scene['excuse'] = async (member, which, during) => {
      const granted = { member, which, until: Infinity };
      this.#excuses.push(granted);
      await during();
      granted.until = Date.now();
    };
    const withoutClients: Scene['withoutClients'] = async (member, during) => {
      const traffic = this.#traffic[member];
      traffic.isHeld = true;
      await expect.poll(() => traffic.inFlight).toBe(0);
      await during();
      traffic.isHeld = false;
    };
    const stage = {
      fleet: this.fleet,
      disks: this.#disks,
      clocks: this.#clocks,
      ledger: this.ledger,
      random,
      excuse,
      withoutClients,
      audit: () => this.#audit(),
    };

    for (const name of faultOrder(random)) {
      // Short enough that what was written as it began is still there for the audit.
      const longestMs = (this.#lifetimes.brief * 1000) / 10;
      await setTimeout(random() * longestMs);
      if (Date.now() >= end) return;
      this.faults.push(name);
      const ms = (0.25 + 0.75 * random()) * longestMs;
      await FAULTS[name]({ ...stage, ms });
      await this.#audit();
    }
  }

  async #audit() {
    const findings = await this.ledger.audit(this.fleet.nodes, this.#plan.patienceMs);
    for (const [verdict, problems] of Object.entries(findings)) this.#note(verdict, problems);
  }

  /** Tells of it at once too, since the end of the run may be far off. */
  #note(kind: string, problems: string[]) {
    if (problems.length === 0) return;
    this.#problems[kind].push(...problems);
    const [fault, time] = [this.faults.at(-1), new Date().toISOString()];
    if (!fault) return;
    console.error(`${time}, after "${fault}": ${problems.length} ${kind}: ${problems[0]}`);
  }
}

async function untilKnown(nodes: Member[], key: Key) {
  const empty = () => signed(updatePacket('mesh.test', []), key);
  for (const { dnsPort } of nodes) {
    await expect.poll(async () => (await exchange(dnsPort, empty())).rcode).toBe('NOERROR');
  }
}

/** An error, or anything but the log, such as a warning of Node's. */
function isAlarming(line: string) {
  return line !== '' && !/^\{"level":"(info|warn)"/.test(line);
}
