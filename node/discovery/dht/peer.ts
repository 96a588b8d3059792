// A full DHT node, apart from HTTP and from what it advertises. The simulation runs this too.
import type { Address } from '../../../protocol/dht/fields.ts';
import { MINUTE } from '../../../protocol/time.ts';
import type { DhtConfig } from '../../config/discovery.ts';
import { every, type Runtime, type Task } from '../../tasks.ts';
import type { CallerDeps } from './caller.ts';
import { HandOver } from './hand-over.ts';
import { Joiner } from './joiner.ts';
import { Kademlia } from './kademlia.ts';
import { Limits } from './limits.ts';
import { Neighbours } from './neighbours.ts';
import { Publisher, type Wanted } from './publisher.ts';
import { Responder } from './responder.ts';
import { ValueStore, type ValueStoreDeps } from './value-store.ts';

export const STEP_MS = 1000;
const SWEEP_MS = MINUTE * 1000;

export interface PeerDeps extends Runtime, CallerDeps, ValueStoreDeps {
  address: () => Address;
  entrances: () => string[];
  wanted: () => Promise<Wanted[]>;
  random: () => number;
}

export interface DhtPeer {
  kademlia: Kademlia;
  values: ValueStore;
  neighbours: Neighbours;
  joiner: Joiner;
  handOver: HandOver;
  limits: Limits;
  responder: Responder;
  tasks: Task[];
  /** For the one replica that leads. */
  workers: Task[];
}

export function buildPeer(
  deps: PeerDeps,
  config: Pick<DhtConfig, 'maxValues' | 'refreshInterval' | 'republishInterval'>,
): DhtPeer {
  const refreshMs = config.refreshInterval * 1000;
  const values = new ValueStore(deps, config.maxValues);
  const kademlia: Kademlia = new Kademlia({
    ...deps,
    values,
    onMet: (contact, isAdded) =>
      isAdded ? handOver.welcome(contact) : neighbours.heardFrom(contact),
  });
  const handOver = new HandOver(kademlia, values);
  const neighbours = new Neighbours({ ...deps, kademlia });
  const limits = new Limits(deps.clock);
  const parts = { ...deps, values, kademlia, neighbours, limits };
  const joiner = new Joiner(parts, refreshMs);
  const publisher = new Publisher(parts, config.republishInterval);

  return {
    kademlia,
    values,
    neighbours,
    joiner,
    handOver,
    limits,
    responder: new Responder(parts),
    tasks: [
      every(STEP_MS, 'join the DHT', deps, (signal) => joiner.step(signal)),
      every(STEP_MS, 'ping DHT nodes', deps, (signal) => neighbours.pingWaiting(signal)),
      every(STEP_MS, 'hand adverts over', deps, (signal) => handOver.step(signal)),
      every(refreshMs, 'refresh DHT contacts', deps, (signal) => neighbours.refresh(signal)),
    ],
    workers: [
      (signal) => publisher.run(signal),
      every(SWEEP_MS, 'sweep adverts', deps, async () => {
        await values.evictExpired();
      }),
    ],
  };
}
