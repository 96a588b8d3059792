import type { V1EndpointSlice } from '@kubernetes/client-node';
import { json, text } from 'node:stream/consumers';
import type { Pod } from '../../../operator/api/builtin.ts';
import { ObjectCache } from '../../../operator/kube/cache.ts';
import { ResourceClient } from '../../../operator/kube/client.ts';
import { type ApiRequest, Connection } from '../../../operator/kube/connection.ts';
import { errorFromResponse } from '../../../operator/kube/errors.ts';
import type { KubeObject, Live, ResourceType } from '../../../operator/kube/types.ts';
import { listAndWatch } from '../../../operator/kube/watch.ts';
import { systemClock } from '../../../protocol/clock.ts';
import { log } from './settings.ts';

export { PODS, SERVICES } from '../../../operator/kube/types.ts';
export type LivePod = Live<Pod>;
export type Slice = Live<V1EndpointSlice>;

export const SLICES: ResourceType<Slice> = {
  apiVersion: 'discovery.k8s.io/v1',
  kind: 'EndpointSlice',
  plural: 'endpointslices',
};

const DEADLINE_MS = 30_000;

/** The API server, as the cluster's administrator. */
export class Api {
  readonly #connection = new Connection('stand-in');

  async call<T>(request: ApiRequest): Promise<T> {
    const response = await this.#connection.send(request, AbortSignal.timeout(DEADLINE_MS));
    const status = response.statusCode ?? 0;
    if (status >= 300) throw errorFromResponse(status, await text(response));
    return (await json(response)) as T;
  }

  /** Every object of a type, kept current for as long as the process runs. */
  follow<T extends KubeObject>(type: ResourceType<T>): ObjectCache<T> {
    const ignore = (): void => undefined;
    const cache = new ObjectCache<T>();
    const source = new ResourceClient(type, this.#connection, ignore);
    const parts = { source, cache, log, labelSelector: '', clock: systemClock, onListed: ignore };
    void listAndWatch(parts, new AbortController().signal);
    return cache;
  }
}

export function corePath(namespace: string, plural: string, name: string): string {
  return `/api/v1/namespaces/${namespace}/${plural}/${name}`;
}
