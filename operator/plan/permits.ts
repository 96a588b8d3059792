// A permit is what a cluster's key signs for a member: its DHT grant, or its chain of certificates.
import { findCondition, type NoticeType } from '../api/conditions.ts';
import { isListed } from './manifest.ts';
import { type MemberState, namesOf } from './member-state.ts';
import { nodeId } from './names.ts';
import type { Signer } from './offline.ts';
import type { SignedManifest } from './record.ts';
import type { Finding } from './verdict.ts';

export interface PermitInput {
  name: string;
  /** From the node's Secret. A pod could name any key as its own. */
  nodeKey: string;
  /** Undefined for a node of no cluster. */
  clusterKey: Signer | undefined;
  signed: SignedManifest | undefined;
  now: number;
}

export interface Permit {
  /** For the node's file. Empty if it has none. */
  text: string;
  /** What a person has to do. */
  awaited?: Finding;
}

export const NO_PERMIT: Permit = { text: '' };

/** One of ours ends with a manifest that lists the node, so it changes only when that does. */
export function permitExpiry({ name, signed }: PermitInput): number | undefined {
  return signed && isListed(signed, nodeId(name)) ? signed.manifest.exp : undefined;
}

interface Awaiting extends Finding {
  names: string;
  isUnanimous: boolean;
}

/** The members that have a condition, and the most urgent of theirs. `mildest` is a reason. */
export function membersAwaiting(
  members: MemberState[],
  type: NoticeType,
  mildest: string,
): Awaiting | undefined {
  const waiting = members.filter(({ status }) => findCondition(status, type));
  const conditions = waiting.flatMap(({ status }) => findCondition(status, type) ?? []);
  const worst = conditions.find(({ reason }) => reason !== mildest) ?? conditions[0];
  if (!worst) return undefined;
  const { reason, message } = worst;
  const isUnanimous = conditions.every((other) => other.message === message);
  return { reason, message, names: namesOf(waiting), isUnanimous };
}
