import { z } from 'zod';
import { type Manifest, MANIFEST_PROBLEMS, parseManifest } from '../../protocol/manifest.ts';
import { canonicalName } from '../../protocol/names.ts';
import { check, formatProblem } from '../api/problems.ts';
import { Stall } from './verdict.ts';

/** What clients have pinned. */
export interface Identity {
  publicKey: string;
  clusterName: string;
}

export interface SignedManifest {
  manifest: Manifest;
  signedAt: number;
  /** The `seq` at which the nodes last changed. Later ones are renewals. */
  contentSeq: bigint;
}

/** A cluster's memory, which outlives its status and the DmpCluster itself. */
export interface ClusterRecord extends Identity {
  signed?: SignedManifest;
}

const digits = z.string().regex(/^[0-9]+$/, 'must be a whole number');
const identityData = z.object({ publicKey: z.string(), clusterName: z.string() });
const signedData = z.object({ wire: z.string(), signedAt: digits, contentSeq: digits });

export function formatRecord({
  publicKey,
  clusterName,
  signed,
}: ClusterRecord): Record<string, string> {
  if (!signed) return { publicKey, clusterName };
  return {
    publicKey,
    clusterName,
    wire: signed.manifest.wire,
    signedAt: String(signed.signedAt),
    contentSeq: String(signed.contentSeq),
  };
}

/** `where` names the record in messages. */
export function parseRecord(data: Record<string, unknown>, where: string): ClusterRecord {
  const damaged = (problem: string): Stall =>
    new Stall('RecordInvalid', `${where} is damaged (${problem}); restore it, or delete it`);
  const read = <T>(schema: z.ZodType<T>): T => {
    const checked = check(schema, data);
    if (!checked.ok) throw damaged(checked.problems.map(formatProblem).join(', '));
    return checked.value;
  };

  const identity = read(identityData);
  if (data.wire === undefined) return identity;
  const { wire, signedAt, contentSeq } = read(signedData);
  const manifest = parseManifest(wire, identity);
  if (!manifest.ok) throw damaged(`wire: ${MANIFEST_PROBLEMS[manifest.reason]}`);
  return {
    ...identity,
    signed: {
      manifest: manifest.value,
      signedAt: Number(signedAt),
      contentSeq: BigInt(contentSeq),
    },
  };
}

/** Clients cannot follow a change of key or name, so neither is ever made for them. */
export function requireIdentity(pinned: Identity, given: Identity, where: string): void {
  if (given.publicKey !== pinned.publicKey) {
    throw new Stall(
      'KeyMismatch',
      `The signing key is ${given.publicKey}, but clients have pinned ${pinned.publicKey}, as ${where} shows; restore that key`,
    );
  }
  if (canonicalName(given.clusterName) !== canonicalName(pinned.clusterName)) {
    throw new Stall(
      'ClusterNameMismatch',
      `clusterName is ${given.clusterName}, but clients have pinned ${pinned.clusterName}, as ${where} shows; use that, or give this cluster another metadata.name`,
    );
  }
}
