// A cluster's key and its record: the two things that must never be lost or replaced by accident.
import type { ClusterStatus } from '../api/cluster.ts';
import { CLUSTER_LABEL } from '../api/group.ts';
import type { DmpCluster } from '../api/resource.ts';
import { byLabel } from '../kube/group-index.ts';
import { desiredRecord } from '../plan/cluster-objects.ts';
import { keptClusterMetadata } from '../plan/metadata.ts';
import { recordName, tokensName } from '../plan/names.ts';
import type { Signer } from '../plan/offline.ts';
import { type ClusterRecord, parseRecord, requireIdentity } from '../plan/record.ts';
import {
  keyInSecret,
  newClusterTokens,
  newSigningKey,
  signerOf,
  signingKeyRef,
} from '../plan/secrets.ts';
import { Stall } from '../plan/verdict.ts';
import type { Pass } from './pass.ts';

const BY_CLUSTER = byLabel(CLUSTER_LABEL);

type ClusterPass = Pass<ClusterStatus>;

export interface StoredRecord extends ClusterRecord {
  resourceVersion: string;
}

export interface ClusterIdentity {
  key: Signer;
  record: StoredRecord;
}

export async function ensureIdentity(
  cluster: DmpCluster,
  pass: ClusterPass,
): Promise<ClusterIdentity> {
  const { kube, signal, status } = pass;
  const stored = await readRecord(cluster, pass);
  const key = await ensureKey(cluster, stored, pass);

  const identity = { publicKey: key.publicKey, clusterName: cluster.spec.clusterName };
  if (stored) {
    requireIdentity(stored, identity, `ConfigMap ${recordName(cluster.name)}`);
  } else if (status.publicKey !== undefined) {
    requireIdentity({ ...identity, publicKey: status.publicKey }, identity, 'the status');
  }

  // Before the record, because nodes take the record as the sign that they can start.
  const tokens = keptClusterMetadata(cluster, tokensName(cluster.name));
  await kube.secrets.ensure(tokens, newClusterTokens, signal);
  if (stored) return { key, record: stored };

  const record = { ...identity, bootstrap: [] };
  const { metadata } = await kube.configMaps.create(desiredRecord(cluster, record), signal);
  return { key, record: { ...record, resourceVersion: metadata.resourceVersion } };
}

/** Fails if the record has changed since it was read, so one `seq` never names two manifests. */
export async function updateRecord(
  cluster: DmpCluster,
  record: StoredRecord,
  { kube, signal }: ClusterPass,
): Promise<void> {
  const { metadata, data } = desiredRecord(cluster, record);
  const patch = { metadata: { resourceVersion: record.resourceVersion }, data };
  await kube.configMaps.merge(metadata, patch, signal);
}

async function readRecord(
  cluster: DmpCluster,
  { kube, signal }: ClusterPass,
): Promise<StoredRecord | undefined> {
  const key = { namespace: cluster.namespace, name: recordName(cluster.name) };
  const configMap = await kube.configMaps.findOwn(key, cluster, signal);
  if (!configMap) return undefined;
  const record = parseRecord(configMap.data ?? {}, `ConfigMap ${key.name}`);
  return { ...record, resourceVersion: configMap.metadata.resourceVersion };
}

async function ensureKey(
  cluster: DmpCluster,
  record: ClusterRecord | undefined,
  pass: ClusterPass,
): Promise<Signer> {
  const { kube, signal } = pass;
  const { namespace, name, spec } = cluster;
  const ref = signingKeyRef(name, spec);
  if (!ref) return signerOf({ ...spec.signingKey }, new Map());
  const data = await kube.secrets.read({ namespace, name: ref.name }, signal);
  if (data || spec.signingKey) return keyInSecret(ref, data);

  const trace = traceOfEarlierKey(cluster, record, pass);
  if (trace) {
    throw new Stall(
      'KeyMissing',
      `Secret ${ref.name} is missing, and ${trace} shows that this cluster had a key; restore the Secret, because clients have pinned it`,
    );
  }
  const metadata = keptClusterMetadata(cluster, ref.name);
  return keyInSecret(ref, await kube.secrets.create(metadata, newSigningKey(), signal));
}

function traceOfEarlierKey(
  { namespace, name }: DmpCluster,
  record: ClusterRecord | undefined,
  { kube, status }: ClusterPass,
): string | undefined {
  if (record) return `ConfigMap ${recordName(name)}`;
  if (status.publicKey !== undefined) return 'the status';
  const [volume] = kube.volumes.cache.inGroup(BY_CLUSTER, { namespace, name });
  return volume && `PersistentVolumeClaim ${volume.metadata.name}`;
}
