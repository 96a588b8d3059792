import type { ConfigMap } from '../api/builtin.ts';
import { API_VERSION } from '../api/group.ts';
import type { NodeSpec } from '../api/node.ts';
import type { DmpCluster } from '../api/resource.ts';
import { ownMembers } from './members.ts';
import { clusterLabels, controllerReference, type Desired, type Metadata } from './metadata.ts';
import { recordName } from './names.ts';
import { type ClusterRecord, formatRecord } from './record.ts';

export type DesiredNode = Desired<{ apiVersion: string; kind: 'DmpNode'; spec: NodeSpec }>;

/** For an object that outlives its cluster, and so has no owner. */
export function keptClusterMetadata(cluster: DmpCluster, name: string): Metadata {
  return { name, namespace: cluster.namespace, labels: clusterLabels(cluster) };
}

export function desiredNodes(cluster: DmpCluster, image: string): DesiredNode[] {
  const ownerReferences = [controllerReference(cluster)];
  return ownMembers(cluster).map(({ name, spec }) => ({
    apiVersion: API_VERSION,
    kind: 'DmpNode',
    metadata: { ...keptClusterMetadata(cluster, name), ownerReferences },
    spec: { ...spec, image },
  }));
}

export function desiredRecord(cluster: DmpCluster, record: ClusterRecord): Desired<ConfigMap> {
  return {
    apiVersion: 'v1',
    kind: 'ConfigMap',
    metadata: keptClusterMetadata(cluster, recordName(cluster.name)),
    data: formatRecord(record),
  };
}
