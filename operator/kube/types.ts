import type {
  CoreV1Event,
  V1ConfigMap,
  V1Deployment,
  V1OwnerReference,
  V1PersistentVolumeClaim,
  V1Pod,
  V1Secret,
  V1Service,
} from '@kubernetes/client-node';
import { API_VERSION } from '../api/group.ts';
import type { KindDefinition } from '../api/kinds.ts';

export interface ObjectKey {
  namespace: string;
  name: string;
}

export interface LiveMetadata extends ObjectKey {
  uid: string;
  resourceVersion: string;
  generation?: number;
  deletionTimestamp?: string;
  labels?: Record<string, string>;
  annotations?: Record<string, string>;
  ownerReferences?: V1OwnerReference[];
}

export interface KubeObject {
  metadata: LiveMetadata;
}

/** An object as the API server holds it. It stays plain JSON, so its times are strings. */
export type Live<T> = Omit<T, 'metadata'> & KubeObject;

/** One of our own kinds, before validation. */
export interface CustomObject extends KubeObject {
  spec?: unknown;
  status?: unknown;
}

export interface ResourceType<T extends KubeObject> {
  apiVersion: string;
  kind: string;
  plural: string;
  /** Never set; it ties the type of the objects to their address. */
  object?: T;
}

function core<T>(kind: string): ResourceType<Live<T>> {
  return { apiVersion: 'v1', kind, plural: `${kind.toLowerCase()}s` };
}

export const CONFIG_MAPS = core<V1ConfigMap>('ConfigMap');
export const EVENTS = core<CoreV1Event>('Event');
export const PODS = core<V1Pod>('Pod');
export const SECRETS = core<V1Secret>('Secret');
export const SERVICES = core<V1Service>('Service');
export const VOLUME_CLAIMS = core<V1PersistentVolumeClaim>('PersistentVolumeClaim');
export const DEPLOYMENTS = { ...core<V1Deployment>('Deployment'), apiVersion: 'apps/v1' };

export function customType({ kind, plural }: KindDefinition): ResourceType<CustomObject> {
  return { apiVersion: API_VERSION, kind, plural };
}

export function formatKey({ namespace, name }: ObjectKey): string {
  return `${namespace}/${name}`;
}
