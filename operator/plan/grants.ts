// The grant that lets a member advertise its cluster in the DHT.
import { type Grant, signGrant, verifyGrant } from '../../protocol/dht/grant.ts';
import { idOf } from '../../protocol/dht/signed.ts';
import { DAY, formatTime } from '../../protocol/time.ts';
import { findCondition } from '../api/conditions.ts';
import type { NodeSpec } from '../api/node.ts';
import { isListed } from './manifest.ts';
import { type MemberState, namesOf } from './member-state.ts';
import { nodeId } from './names.ts';
import { canSign, type Signer } from './offline.ts';
import type { SignedManifest } from './record.ts';
import type { Finding } from './verdict.ts';

const WARNING_SECONDS = 2 * DAY;

export interface GrantInput {
  name: string;
  /** From the node's Secret. A pod could name any key as its own. */
  nodeKey: string;
  clusterKey: Signer;
  signed: SignedManifest | undefined;
  /** From the spec, where those of siblings are too. */
  supplied: Grant[];
  now: number;
}

export interface GrantPlan {
  /** For the node's file: the grant as JSON, or nothing. */
  text: string;
  /** What the holder of the cluster's key has to do. */
  awaited?: Finding;
}

export const NO_GRANT: GrantPlan = { text: '' };

export function needsGrant({ discovery: { dht }, clusterRef, externalCluster }: NodeSpec): boolean {
  return dht.enabled && dht.advertiseCluster && (clusterRef ?? externalCluster) !== undefined;
}

/** A grant of ours goes with a manifest that lists the node, so it changes only when that does. */
export function planGrant(input: GrantInput): GrantPlan {
  const { name, nodeKey, clusterKey, signed } = input;
  if (!canSign(clusterKey)) return chooseSupplied(input);
  if (!signed || !isListed(signed, nodeId(name))) return NO_GRANT;
  return { text: JSON.stringify(signGrant(nodeKey, signed.manifest.exp, clusterKey)) };
}

function chooseSupplied({ nodeKey, clusterKey, supplied, now }: GrantInput): GrantPlan {
  const own = supplied
    .filter(({ node_id }) => node_id === idOf(nodeKey))
    .toSorted((a, b) => b.expires_at - a.expires_at)
    .map((grant) => ({ grant, fault: faultOf(grant, clusterKey.publicKey, now) }));
  const best = own.find(({ fault }) => fault === undefined)?.grant;
  const remedy = `run dmp dht grant ${nodeKey} --key CLUSTER_KEY_FILE, and add what it prints to discovery.dht.grants`;

  if (!best) {
    const fault = own[0]?.fault;
    const problem = fault === undefined ? 'The node has no grant' : `The node's grant ${fault}`;
    const message = `${problem}, so it does not advertise its cluster; ${remedy}`;
    return { ...NO_GRANT, awaited: { reason: 'GrantMissing', message } };
  }
  const text = JSON.stringify(best);
  if (best.expires_at - now > WARNING_SECONDS) return { text };
  const message = `The node's grant ends at ${formatTime(best.expires_at)}; ${remedy}`;
  return { text, awaited: { reason: 'GrantExpiring', message } };
}

function faultOf(grant: Grant, clusterKey: string, now: number): string | undefined {
  if (grant.community_id !== idOf(clusterKey)) return "is not from this cluster's key";
  const checked = verifyGrant(grant, now);
  if (checked.ok) return undefined;
  return checked.reason === 'expired' ? 'has expired' : 'was changed after it was signed';
}

/** The members' own conditions, as one for their cluster. */
export function awaitedGrants(members: MemberState[]): Finding | undefined {
  const reasonOf = ({ status }: MemberState): string | undefined =>
    findCondition(status, 'AwaitingGrant')?.reason;
  const waiting = members.filter((member) => reasonOf(member) !== undefined);
  if (waiting.length === 0) return undefined;
  return {
    reason: waiting.map(reasonOf).includes('GrantMissing') ? 'GrantMissing' : 'GrantExpiring',
    message: `Sign a grant for ${namesOf(waiting)}; the condition of each DmpNode has the command`,
  };
}
