import type { Logger } from 'pino';
import type { Clock } from '../../protocol/clock.ts';
import type { ConfigMap, Deployment, PersistentVolumeClaim, Pod, Service } from '../api/builtin.ts';
import { MANAGED_BY_LABEL, OPERATOR_NAME } from '../api/group.ts';
import { DMP_CLUSTER, DMP_NODE } from '../api/kinds.ts';
import { type RequestCounter, ResourceClient } from './client.ts';
import { Collection } from './collection.ts';
import type { Connection } from './connection.ts';
import { EventRecorder } from './events.ts';
import { Secrets } from './secrets.ts';
import * as types from './types.ts';
import { listAndWatch } from './watch.ts';

const EVERYTHING = '';
const OURS = `${MANAGED_BY_LABEL}=${OPERATOR_NAME}`;

/** All that the operator can see and do in Kubernetes. The chart's RBAC grants this and no more. */
export class Kube {
  readonly clusters: Collection<types.CustomObject>;
  readonly nodes: Collection<types.CustomObject>;
  readonly deployments: Collection<types.Live<Deployment>>;
  readonly services: Collection<types.Live<Service>>;
  readonly configMaps: Collection<types.Live<ConfigMap>>;
  readonly volumes: Collection<types.Live<PersistentVolumeClaim>>;
  readonly pods: Collection<types.Live<Pod>>;
  readonly secrets: Secrets;
  readonly events: EventRecorder;
  readonly #watches: ((onListed: () => void, signal: AbortSignal) => Promise<void>)[] = [];
  readonly #caches: { synced: boolean }[] = [];

  constructor(connection: Connection, count: RequestCounter, clock: Clock, log: Logger) {
    const watched = <T extends types.KubeObject>(
      type: types.ResourceType<T>,
      labelSelector: string,
    ): Collection<T> => {
      const source = new ResourceClient(type, connection, count);
      const collection = new Collection(source);
      const { cache } = collection;
      const parts = { source, labelSelector, cache, clock, log: log.child({ kind: type.kind }) };
      this.#caches.push(cache);
      this.#watches.push((onListed, signal) => listAndWatch({ ...parts, onListed }, signal));
      return collection;
    };
    this.clusters = watched(types.customType(DMP_CLUSTER), EVERYTHING);
    this.nodes = watched(types.customType(DMP_NODE), EVERYTHING);
    this.deployments = watched(types.DEPLOYMENTS, OURS);
    this.services = watched(types.SERVICES, OURS);
    this.configMaps = watched(types.CONFIG_MAPS, OURS);
    this.volumes = watched(types.VOLUME_CLAIMS, OURS);
    this.pods = watched(types.PODS, OURS);
    this.secrets = new Secrets(new ResourceClient(types.SECRETS, connection, count));
    this.events = new EventRecorder(
      new ResourceClient(types.EVENTS, connection, count),
      clock,
      log,
    );
  }

  get synced(): boolean {
    return this.#caches.every((cache) => cache.synced);
  }

  /** Watches until the signal is aborted. `work` starts once every cache is filled. */
  async run(work: () => Promise<unknown>, signal: AbortSignal): Promise<void> {
    let working: Promise<unknown> | undefined;
    const onListed = (): void => {
      if (this.synced) working ??= work();
    };
    await Promise.all(this.#watches.map((watch) => watch(onListed, signal)));
    await working;
  }
}
