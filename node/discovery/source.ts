// What a way of finding peers is given, and what it gives back.
import type { FastifyInstance } from 'fastify';
import type { SigningKey } from '../../protocol/keys.ts';
import type { Gate } from '../api/gate.ts';
import type { Cluster } from '../cluster/cluster.ts';
import type { Gossip } from '../gossip/gossip.ts';
import type { DiscoveredPeers } from '../gossip/leads.ts';
import type { ConfiguredPeers } from '../gossip/peer-sources.ts';
import type { Metrics } from '../metrics.ts';
import type { AddressPolicy } from '../net/address-policy.ts';
import type { Transport } from '../net/client.ts';
import type { Detours } from '../net/detours.ts';
import type { Replicas } from '../replicas/replicas.ts';
import type { Database } from '../store/database.ts';
import type { RecordStore } from '../store/record-store.ts';
import type { Upkeep } from '../store/upkeep.ts';
import type { Runtime, Task } from '../tasks.ts';

export interface SourceDeps extends Runtime {
  key: SigningKey;
  gossip: Gossip;
  cluster: Cluster;
  configured: ConfiguredPeers;
  discovered: DiscoveredPeers;
  policy: AddressPolicy;
  transport: Transport;
  detours: Detours;
  database: Database;
  replicas: Replicas;
  records: RecordStore;
  upkeep: Upkeep;
  metrics: Metrics;
  random: () => number;
}

export interface RouteDeps {
  gate: Gate;
  isWithholding: () => boolean;
  /** Aborted when the listeners close. */
  closing: AbortSignal;
}

/**
 * Opening a source checks its files, and touches no network. Its tasks do that, and one that
 * rejects is started again, so that a source's failure stays its own.
 */
export interface Source {
  tasks: Task[];
  /** For the one replica that leads. */
  workers: Task[];
  addRoutes?(api: FastifyInstance, deps: RouteDeps): void;
  status(): object;
}
