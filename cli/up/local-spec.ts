import type { NodeSpec } from '../../operator/api/node.ts';
import { localSeed, type PlacedNode } from './addresses.ts';
import { localDiscovery } from './discovery.ts';

/** The spec, with every URL that names one of these nodes leading to its process. */
export function localSpec(spec: NodeSpec, nodes: PlacedNode[]): NodeSpec {
  const { heartbeat, discovery, federation } = spec;
  const { tiers } = federation;
  const local = (urls: string[]): string[] => urls.map((url) => localSeed(url, nodes));
  return {
    ...spec,
    heartbeat: { ...heartbeat, seeds: local(heartbeat.seeds) },
    discovery: localDiscovery(discovery, nodes),
    federation: { ...federation, tiers: tiers && { ...tiers, parents: local(tiers.parents) } },
  };
}
