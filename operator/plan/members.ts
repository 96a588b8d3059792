import { parseOrigin } from '../../protocol/endpoint.ts';
import type { ClusterSpec } from '../api/cluster.ts';
import { NODE_PLACEHOLDER } from '../api/fields.ts';
import type { NodeSpec } from '../api/node.ts';
import { memberName } from './names.ts';

export interface NamedSpec<Spec> {
  name: string;
  spec: Spec;
}

/** The nodes that a cluster runs by itself. Others may join it. */
export function ownMembers({ name, spec }: NamedSpec<ClusterSpec>): NamedSpec<NodeSpec>[] {
  return Array.from({ length: spec.nodes }, (_, ordinal) => ({
    name: memberName(name, ordinal),
    spec: { ...spec.template, clusterRef: { name } },
  }));
}

/** Whether a cluster with more nodes would have made one of this name. */
export function isSurplus(node: string, { name, spec }: NamedSpec<ClusterSpec>): boolean {
  const ordinal = Number(node.slice(name.length + 1));
  return ordinal >= spec.nodes && node === memberName(name, ordinal);
}

/** The URL that the spec gives the node, if it gives one. */
export function configuredEndpoint({ name, spec }: NamedSpec<NodeSpec>): string | undefined {
  const url = spec.endpoints.http?.replaceAll(NODE_PLACEHOLDER, name);
  return url === undefined ? undefined : parseOrigin(url);
}
