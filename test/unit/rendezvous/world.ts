// Swarms of the real code with the default settings, on a DHT and a network that are maps.
import { setMaxListeners } from 'node:events';
import { onTestFinished } from 'vitest';
import { readConfig } from '../../../node/config.ts';
import type { ItemStore, Slot } from '../../../node/features/rendezvous/bittorrent.ts';
import { OFFER_PATH } from '../../../node/features/rendezvous/caller.ts';
import { Keyring } from '../../../node/features/rendezvous/keyring.ts';
import { type Counters, rendezvousCounters } from '../../../node/features/rendezvous/metrics.ts';
import { openSwarm, type Swarm } from '../../../node/features/rendezvous/swarm.ts';
import { DiscoveredPeers } from '../../../node/gossip/leads.ts';
import { Metrics } from '../../../runtime/metrics.ts';
import type { Call } from '../../../runtime/net/client.ts';
import { FakeClock } from '../../support/clock.ts';
import { recordingLog } from '../../support/log.ts';
import { seededRandom } from '../../support/random.ts';
import { keyOf } from '../../support/wires.ts';

export const MINUTE_MS = 60_000;
const LATENCY_MS = 200;

const DEFAULTS = readConfig({
  DMP_HTTP_HOST: '127.0.0.1',
  DMP_HEARTBEAT_ENABLED: '1',
  DMP_HEARTBEAT_SELF_ENDPOINT: 'https://node.test',
  DMP_HEARTBEAT_OPERATOR_KEY_PATH: 'unused',
  DMP_RENDEZVOUS_TOPIC: 'topic',
  DMP_RENDEZVOUS_SECRET_FILE: 'unused',
  DMP_RENDEZVOUS_ROUTERS: 'router.test:6881',
}).features.rendezvous;

export function keyringOf(secret: string) {
  const keyring = new Keyring('topic');
  keyring.setSecret(secret);
  return keyring;
}

export const KEYRING = keyringOf('the secret of the topic');
export const originOf = (name: string) => `http://${name}.test`;
export const peerOf = (name: string) => ({
  publicKey: keyOf(name).publicKey,
  origin: originOf(name),
});

export class World {
  readonly clock = new FakeClock();
  /** Nodes on different islands see different DHTs, until `isSplit` is unset. */
  isSplit = true;
  putsFail = false;
  readonly items = new Map<string, Buffer>();
  readonly operations: { kind: 'get' | 'put'; key: string; at: number }[] = [];
  readonly #swarms = new Map<string, Swarm>();

  readonly transport = {
    call: async ({ origin, path, json }: Call) => {
      const swarm = this.#swarms.get(origin);
      if (!swarm) throw new Error('connection refused');
      if (path === OFFER_PATH) {
        return { status: 200, json: { offer: swarm.callee.offer().toString('base64') } };
      }
      const answer = await swarm.callee.answer(json.issued_at, Buffer.from(json.call, 'base64'));
      if (!answer.ok) return { status: 403, json: { error: answer.reason } };
      const { caller, reply } = answer.value;
      swarm.members.note({ ...caller, seenAt: this.clock.monotonicNow() });
      swarm.neighbors.callBack(caller);
      return { status: 200, json: { reply: reply.toString('base64') } };
    },
  };

  /** A node that answers calls, and does nothing by itself until it is run. */
  add(name: string, { island = '', cluster = [], keyring = KEYRING, ...settings } = {}) {
    const counters = rendezvousCounters(new Metrics());
    const deps = {
      clock: this.clock,
      log: recordingLog().log,
      self: peerOf(name),
      key: keyOf(name),
      storeSecret: `the store of ${name}`,
      siblingOrigins: () => cluster.filter((other) => other !== name).map(originOf),
      keyring,
      items: this.#itemsOn(island),
      transport: this.transport,
      discovered: new DiscoveredPeers(this.clock),
      counters,
      random: seededRandom(name),
    };
    const swarm = openSwarm(deps, { ...DEFAULTS, ...settings });
    this.#swarms.set(originOf(name), swarm);

    const stopping = new AbortController();
    setMaxListeners(0, stopping.signal);
    const stop = () => {
      this.#swarms.delete(originOf(name));
      stopping.abort();
    };
    onTestFinished(stop);
    const run = () => swarm.leaderTasks.forEach((worker) => void worker(stopping.signal));
    async function count(counter: keyof Counters, label: string) {
      const { values } = await counters[counter].get();
      return values.find(({ labels }) => Object.values(labels).includes(label))?.value ?? 0;
    }
    return { ...swarm, name, deps, run, stop, count };
  }

  start(names: string[], options = {}) {
    const nodes = names.map((name) => this.add(name, options));
    for (const node of nodes) node.run();
    return nodes;
  }

  #itemsOn(island: string): ItemStore {
    const idOf = ({ key, salt }: Slot) =>
      `${this.isSplit ? island : ''} ${key.publicKey} ${salt.toString('hex')}`;
    const travel = (kind: 'get' | 'put', { key }: Slot, signal: AbortSignal) => {
      this.operations.push({ kind, key: key.publicKey, at: this.clock.now() });
      return this.clock.sleep(LATENCY_MS, signal);
    };
    return {
      get: async (slot, signal) => {
        const value = this.items.get(idOf(slot));
        await travel('get', slot, signal);
        return value ? [value] : [];
      },
      put: async (slot, value, signal) => {
        await travel('put', slot, signal);
        if (this.putsFail) throw new Error('no storer agreed');
        this.items.set(idOf(slot), value);
      },
    };
  }
}
