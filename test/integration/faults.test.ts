// Three real processes take writes, deletes and registrations while they are killed and cut off.
// The seed fixes the faults and the operations. FAULT_SEED tries another.
import { expect, it } from 'vitest';
import { clusterEnvs, untilInSync } from '../support/cluster.ts';
import { Fleet } from '../support/fleet.ts';
import { type Env, MULTI_TENANT, type NodeClient, NXDOMAIN } from '../support/node.ts';
import { pick, type Random, seededRandom } from '../support/random.ts';
import { register } from '../support/registration.ts';
import { describeEachStore } from '../support/scratch.ts';
import { chunkWire } from '../support/wires.ts';

const SEED = process.env.FAULT_SEED ?? 'faults';
const MEMBERS = [0, 1, 2];
const NAMES = Array.from({ length: 16 }, (_, index) => `name-${index}.mesh.test`);
const ROUNDS = 6;
const OPERATIONS_PER_ROUND = 60;
const CLIENTS = 4;
const SETTINGS = { ...MULTI_TENANT, DMP_SYNC_INTERVAL: '0.5', DMP_HEARTBEAT_ENABLED: '0' };

const statusOf = (request: Promise<number>) => request.catch(() => undefined);

/** What clients were told. A value whose write or delete got no clear answer is in neither set. */
class Ledger {
  kept = new Map<string, string>();
  deleted = new Map<string, { name: string; at: number[] }>();
  grants: { user: string; token: string }[] = [];
  #count = 0;

  async write(nodes: NodeClient[], random: Random) {
    const [name, value] = [pick(NAMES, random), `value ${this.#count++}`];
    const put = (node: NodeClient) => statusOf(node.put(name, value, { ttl: 3600 }));
    const statuses = await Promise.all(nodes.map(put));
    const acknowledged = statuses.filter((status) => status === 201).length;
    if (acknowledged > nodes.length / 2) this.kept.set(value, name);
  }

  async remove(nodes: NodeClient[], random: Random, members: number[]) {
    const [value, name] = pick([...this.kept], random) ?? [];
    if (!value) return;
    this.kept.delete(value);
    const statuses = await Promise.all(nodes.map((node) => statusOf(node.delete(name, value))));
    const at = members.filter((_, index) => statuses[index] === 204);
    if (at.length > nodes.length / 2) this.deleted.set(value, { name, at });
    else if (statuses.every((status) => status === 404)) this.kept.set(value, name);
  }

  /** Each attempt is under a new key, so a second success for one user is a second grant. */
  async register(node: NodeClient, user: string) {
    const rival = `rival ${this.#count++}`;
    const answer = await register(node, `${user}@mesh.test`, rival).catch(() => undefined);
    if (answer?.status === 200) this.grants.push({ user, token: answer.json.token });
  }
}

/** `empty` holds the answers that a name with no values may get. */
async function contents(node: NodeClient, empty = [NXDOMAIN]) {
  const answers = await Promise.all(NAMES.map((name) => node.txt(name)));
  for (const answer of answers) if (!Array.isArray(answer)) expect(empty).toContainEqual(answer);
  return answers.filter(Array.isArray).flat();
}

/** Runs clients side by side, and starts the fault while they are in the middle of their work. */
async function round(fleet: Fleet, ledger: Ledger, id: string, quorum: boolean, fault) {
  const faultAt = Math.floor(seededRandom(id)() * (OPERATIONS_PER_ROUND / 2));
  let faulting: Promise<void>;
  let next = 0;

  async function client() {
    for (let step = next++; step < OPERATIONS_PER_ROUND; step = next++) {
      const random = seededRandom(`${id} ${step}`);
      if (step === faultAt) faulting = fault();
      const one = pick(MEMBERS, random);
      const members = quorum ? MEMBERS : [one];
      const nodes = members.map((member) => fleet.nodes[member]);
      const dice = random();
      if (dice < 0.55) await ledger.write(nodes, random);
      else if (dice < 0.8) await ledger.remove(nodes, random, members);
      else await ledger.register(fleet.nodes[one], `user${Math.floor(random() * 40)}`);
    }
  }
  await Promise.all(Array.from({ length: CLIENTS }, client));
  await faulting;
}

/** Kills one member, and cuts one off: wholly, or in one direction, or not at all. */
function faultOf(fleet: Fleet, id: string, newSettings?: Env) {
  const random = seededRandom(`${id} fault`);
  const [victim, outcast] = [pick(MEMBERS, random), pick(MEMBERS, random)];
  const partitions = [
    (from: number, to: number) => from === outcast || to === outcast,
    (from: number, to: number) => from === outcast || to === outcast,
    (from: number) => from === outcast,
    (_: number, to: number) => to === outcast,
    () => false,
  ];
  const partition = pick(partitions, random);
  return async () => {
    fleet.cut(partition);
    await fleet.crash(victim, newSettings);
  };
}

async function expectDeletesHold(fleet: Fleet, ledger: Ledger) {
  for (const member of MEMBERS) {
    // A member that has just restarted denies nothing yet.
    const served = await contents(fleet.nodes[member], [NXDOMAIN, { rcode: 'SERVFAIL' }]);
    expect(served.filter((value) => ledger.deleted.get(value)?.at.includes(member))).toEqual([]);
  }
}

async function expectConvergence(fleet: Fleet, ledger: Ledger) {
  fleet.cut(() => false);
  await untilInSync(fleet.nodes);
  const discrepancies = async () => {
    const all = await Promise.all(fleet.nodes.map((node) => contents(node)));
    return {
      lost: [...ledger.kept.keys()].filter((value) => all.some((held) => !held.includes(value))),
      returned: all.flat().filter((value) => ledger.deleted.has(value)),
      states: new Set(all.map(String)).size,
    };
  };
  await expect.poll(discrepancies).toEqual({ lost: [], returned: [], states: 1 });

  const users = ledger.grants.map(({ user }) => user);
  expect(users).toEqual([...new Set(users)]);
  for (const { user, token } of ledger.grants) {
    const name = `chunk-${user.slice('user'.length)}-0123456789ab.mesh.test`;
    for (const node of fleet.nodes) {
      await expect.poll(() => node.put(name, chunkWire(user), { token })).toBe(201);
    }
  }
}

describeEachStore(`a cluster under faults (seed "${SEED}")`, (newStore) => {
  it(
    'loses no write, undoes no delete and grants no name twice',
    { timeout: 300_000 },
    async () => {
      const [fleet, ledger] = [new Fleet(), new Ledger()];
      await fleet.start(await clusterEnvs(MEMBERS.length, SETTINGS, { newStore }));

      // One member's word is enough while every disk survives.
      for (let count = 0; count < ROUNDS; count++) {
        const id = `${SEED} single ${count}`;
        await round(fleet, ledger, id, false, faultOf(fleet, id));
        await expectDeletesHold(fleet, ledger);
      }
      await expectConvergence(fleet, ledger);

      // Clients write to a majority, and that outlasts the loss of a store.
      for (let count = 0; count < ROUNDS; count++) {
        const id = `${SEED} quorum ${count}`;
        const emptied = count === ROUNDS / 2 ? newStore() : {};
        await round(fleet, ledger, id, true, faultOf(fleet, id, emptied));
      }
      await expectConvergence(fleet, ledger);

      // A run in which little succeeded would prove little.
      expect(ledger.kept.size).toBeGreaterThan(50);
      expect(ledger.deleted.size).toBeGreaterThan(50);
      expect(ledger.grants.length).toBeGreaterThan(10);
    },
  );
});
