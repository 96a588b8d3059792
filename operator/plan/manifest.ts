import { isDeepStrictEqual } from 'node:util';
import type { SigningKey } from '../../protocol/keys.ts';
import {
  MANIFEST_PROBLEMS,
  type ManifestNode,
  nextSeq,
  signingProblem,
  signManifest,
} from '../../protocol/manifest.ts';
import type { ClusterSpec } from '../api/cluster.ts';
import type { NodeStatus } from '../api/node.ts';
import type { SignedManifest } from './record.ts';
import { isFresh, lifetimeOf } from './renewal.ts';
import type { Finding } from './verdict.ts';

/** No seq from here on is followed, so that there is always room above ours. */
const MAX_FOLLOWED_SEQ = 2n ** 63n;

/** A member that the cluster means to keep. */
export interface Candidate {
  id: string;
  /** Unknown while the node has not been set up, or its status is lost. */
  endpoints?: Omit<ManifestNode, 'id'>;
  /** It is ready and has caught up. */
  listable: boolean;
  /** It refuses a manifest that is not above this. */
  heldSeq?: bigint;
}

export interface ManifestInput {
  spec: Pick<ClusterSpec, 'clusterName' | 'manifest'>;
  key: SigningKey;
  last: SignedManifest | undefined;
  candidates: Candidate[];
  now: number;
}

export interface ManifestPlan {
  /** `last` itself, unless a new one was due. */
  signed: SignedManifest | undefined;
  /** Why the manifest does not list all that it should. */
  problem?: Finding;
}

export function planManifest({ spec, key, last, candidates, now }: ManifestInput): ManifestPlan {
  const listed = last?.manifest.nodes ?? [];
  const wanted = wantedNodes(candidates, listed);
  const problem = listingProblem(spec.clusterName, wanted);
  const chosen = problem ? listed.filter(({ id }) => wanted.some((n) => n.id === id)) : wanted;
  // A manifest cannot be empty, so the last one stands until some member can take over.
  const nodes = chosen.length > 0 ? chosen : listed;
  if (nodes.length === 0) return { signed: undefined, problem };

  const ttl = lifetimeOf(spec);
  // Nodes are ahead of a record that was lost or restored, and of a cluster that has just moved in.
  const held = candidates
    .map(({ heldSeq = 0n }) => (heldSeq < MAX_FOLLOWED_SEQ ? heldSeq : 0n))
    .reduce((highest, seq) => (seq > highest ? seq : highest), 0n);
  const current = last !== undefined && last.manifest.seq >= held;
  const unchanged = current && isDeepStrictEqual(nodes, listed);
  if (unchanged && isFresh(last, last.manifest.exp, ttl, now)) return { signed: last, problem };

  const seq = nextSeq(current ? last.manifest.seq : held, now);
  const manifest = signManifest({ clusterName: spec.clusterName, seq, exp: now + ttl, nodes }, key);
  const contentSeq = unchanged ? last.contentSeq : seq;
  return { signed: { manifest, signedAt: now, contentSeq }, problem };
}

export function heldSeqOf(node: Pick<NodeStatus, 'manifestSeq' | 'expiredManifestSeq'>): bigint {
  return BigInt(node.manifestSeq ?? node.expiredManifestSeq ?? 0);
}

export function isListed(signed: SignedManifest | undefined, id: string): boolean {
  return signed?.manifest.nodes.some((node) => node.id === id) ?? false;
}

/** A node is listed once it has caught up, and then stays listed through restarts. */
function wantedNodes(candidates: Candidate[], listed: ManifestNode[]): ManifestNode[] {
  const nodes = candidates.flatMap(({ id, endpoints, listable }): ManifestNode[] => {
    const entry = listed.find((node) => node.id === id);
    if (!endpoints) return entry ? [entry] : [];
    if (!entry && !listable) return [];
    const { http, dns } = endpoints;
    return [dns === undefined ? { id, http } : { id, http, dns }];
  });
  return nodes.sort((a, b) => (a.id < b.id ? -1 : 1));
}

function listingProblem(clusterName: string, nodes: ManifestNode[]): Finding | undefined {
  const problemOf = (count: number): ReturnType<typeof signingProblem> =>
    signingProblem({ clusterName, seq: 0n, exp: 0, nodes: nodes.slice(0, count) });

  const problem = problemOf(nodes.length);
  if (problem === undefined || problem === 'no-nodes') return undefined;
  if (problem !== 'too-large' && problem !== 'too-many-nodes') {
    const message = `A manifest of these members cannot be signed: ${MANIFEST_PROBLEMS[problem]}`;
    return { reason: 'ManifestInvalid', message };
  }
  const fitting = nodes.findIndex((_, index) => problemOf(index + 1) !== undefined);
  return {
    reason: 'ManifestTooLarge',
    message: `Only ${fitting} of ${nodes.length} nodes fit in a manifest, so it lists those that it had; run fewer nodes, or shorten their endpoints`,
  };
}
