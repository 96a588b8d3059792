// What a node may tell anyone about itself.
import { parseOrigin } from '../../protocol/endpoint.ts';
import type { Manifest } from '../../protocol/manifest.ts';
import { canonicalName } from '../../protocol/names.ts';
import { unixSeconds } from '../../protocol/time.ts';
import type { NodeConfig } from '../config.ts';
import type { PeerState } from '../gossip/health.ts';
import type { Gossip } from '../gossip/gossip.ts';
import type { Parts } from '../parts.ts';
import type { ShownNode } from './node-row.ts';

const MAX_PEERS_SHOWN = 25;

export interface NodeFacts {
  now: number;
  nodeId?: string;
  endpoint?: string;
  publicKey?: string;
  zone?: string;
  docsUrl?: string;
  manifest?: Manifest;
  access: NodeConfig['auth']['mode'];
  registration?: Pick<NonNullable<NodeConfig['registration']>, 'hostname' | 'allowedDomains'>;
  /** Absent while heartbeats are off. */
  peers?: { count: number; shown: (ShownNode & { zone: string; state: PeerState })[] };
}

export function factsOf({ config, cluster, gossip, clock }: Parts): NodeFacts {
  const { nodeId, selfEndpoint } = config.cluster;
  const manifest = cluster.keeper.current;
  const listedAt = parseOrigin(manifest?.nodes.find(({ id }) => id === nodeId)?.http ?? '');
  return {
    now: unixSeconds(clock.now()),
    nodeId,
    // Never the request's Host: the page is shared between visitors.
    endpoint: listedAt ?? gossip?.own.endpoint ?? selfEndpoint,
    publicKey: gossip?.own.publicKey,
    zone: config.dns.zones[0] ?? (manifest && canonicalName(manifest.clusterName)),
    docsUrl: config.docsUrl,
    manifest,
    access: config.auth.mode,
    registration: config.registration,
    peers: gossip && peersOf(gossip),
  };
}

/** In order of standing, so that a flood of strangers cannot take the places. */
function peersOf(gossip: Gossip): NodeFacts['peers'] {
  const { store } = gossip;
  const ranked = store
    .live()
    .filter((peer) => !peer.isPrivate)
    .map((peer) => ({ peer, standing: store.standingOf(peer), ts: peer.signedAt }))
    .sort((a, b) => b.standing - a.standing || b.ts - a.ts);
  const shown = ranked.slice(0, MAX_PEERS_SHOWN).map(({ peer, ts }) => ({
    publicKey: peer.publicKey,
    endpoint: peer.endpoint,
    ts,
    zone: peer.wires.find(({ zone }) => zone !== '')?.zone ?? '',
    state: gossip.stateOf(peer),
  }));
  return { count: ranked.length, shown };
}
