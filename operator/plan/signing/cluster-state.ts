// The cluster state: the key that clients pin and the records that were signed last.
// It is stored in the ConfigMap `<cluster>-record`, or by `dmp up` in `records/<cluster>.json`.

import { z } from 'zod';
import { type Bootstrap, BOOTSTRAP_PROBLEMS, parseBootstrap } from '../../../protocol/bootstrap.ts';
import { type Manifest, MANIFEST_PROBLEMS, parseManifest } from '../../../protocol/manifest.ts';
import { canonicalName } from '../../../protocol/names.ts';
import { contentLines } from '../../../protocol/text.ts';
import { isPostdated, parseDuration } from '../../../protocol/time.ts';
import type { ClusterSpec } from '../../api/cluster.ts';
import type { NodeStatus } from '../../api/node-status.ts';
import { check, formatProblem } from '../../api/problems.ts';
import { StallingError } from '../conditions.ts';

/** What clients have pinned. */
export interface Identity {
  publicKey: string;
  clusterName: string;
}

export interface SignedManifest extends Signing {
  manifest: Manifest;
}

export interface SignedBootstrap extends Signing {
  record: Bootstrap;
}

/** What a cluster must remember. It outlives the status and the DmpCluster itself. */
export interface ClusterState extends Identity {
  signed?: SignedManifest;
  bootstrap: SignedBootstrap[];
}

const digits = z.string().regex(/^[0-9]+$/, 'must be a whole number');
const stateData = z.object({
  publicKey: z.string(),
  clusterName: z.string(),
  bootstrap: z.string().default(''),
});
const signedData = z.object({
  wire: z.string(),
  signedAt: digits.transform(Number),
  contentSeq: digits.transform(BigInt),
});

export function formatClusterState(clusterState: ClusterState): Record<string, string> {
  const { publicKey, clusterName, signed } = clusterState;
  // Present even if empty, since a merge patch leaves an entry that it does not name.
  const bootstrap = clusterState.bootstrap
    .map((one) => `${one.signedAt} ${String(one.contentSeq)} ${one.record.wire}\n`)
    .join('');
  if (!signed) return { publicKey, clusterName, bootstrap };
  return {
    publicKey,
    clusterName,
    bootstrap,
    wire: signed.manifest.wire,
    signedAt: String(signed.signedAt),
    contentSeq: String(signed.contentSeq),
  };
}

/** `where` names the ConfigMap or the file in messages. */
export function parseClusterState(data: Record<string, unknown>, where: string): ClusterState {
  const damaged = (problem: string): StallingError =>
    new StallingError(
      'RecordInvalid',
      `${where} is damaged (${problem}); restore it, or delete it`,
    );
  const read = <T>(schema: z.ZodType<T>, input: unknown, context = ''): T => {
    const checked = check(schema, input);
    if (!checked.ok) throw damaged(context + checked.problems.map(formatProblem).join(', '));
    return checked.value;
  };

  const { bootstrap: lines, ...identity } = read(stateData, data);
  const bootstrap = contentLines(lines).map(({ text }): SignedBootstrap => {
    const [signedAt, contentSeq, line] = text.split(' ');
    const fields = { signedAt, contentSeq, wire: line };
    const { wire, ...signing } = read(signedData, fields, 'bootstrap: ');
    const record = parseBootstrap(wire);
    if (!record.ok) throw damaged(`bootstrap: ${BOOTSTRAP_PROBLEMS[record.reason]}`);
    return { ...signing, record: record.value };
  });
  if (data.wire === undefined) return { ...identity, bootstrap };

  const { wire, ...signing } = read(signedData, data);
  const manifest = parseManifest(wire, identity);
  if (!manifest.ok) throw damaged(`wire: ${MANIFEST_PROBLEMS[manifest.reason]}`);
  return { ...identity, bootstrap, signed: { ...signing, manifest: manifest.value } };
}

/** Clients cannot follow a change of the key or the name, so either change is a stalling error. */
export function requireIdentity(pinned: Identity, given: Identity, where: string): void {
  if (given.publicKey !== pinned.publicKey) {
    throw new StallingError(
      'KeyMismatch',
      `The signing key is ${given.publicKey}, but clients have pinned ${pinned.publicKey}, as ${where} shows; restore that key`,
    );
  }
  if (canonicalName(given.clusterName) !== canonicalName(pinned.clusterName)) {
    throw new StallingError(
      'ClusterNameMismatch',
      `clusterName is ${given.clusterName}, but clients have pinned ${pinned.clusterName}, as ${where} shows; use that, or give this cluster another metadata.name`,
    );
  }
}

// When a signed record must be signed again although its content is the same.

/** What is remembered of a signature, besides the record itself. */
export interface Signing {
  signedAt: number;
  /** The `seq` at which the content last changed. Later ones are renewals. */
  contentSeq: bigint;
}

export function lifetimeSecondsOf({ manifest }: Pick<ClusterSpec, 'manifest'>): number {
  return parseDuration(manifest.ttl) ?? 0;
}

export function halfLife({ signedAt }: Signing, exp: number): number {
  return signedAt + Math.floor((exp - signedAt) / 2);
}

/** `lifetimeSeconds` is left out for an offline key, whose holder chooses the lifetime. */
export function isFresh(
  signing: Signing,
  exp: number,
  nowSeconds: number,
  lifetimeSeconds?: number,
): boolean {
  if (nowSeconds >= halfLife(signing, exp)) return false;
  if (lifetimeSeconds === undefined) return true;
  // A record that was signed while the clock ran ahead lives too long, and nodes may refuse it.
  return exp - signing.signedAt === lifetimeSeconds && !isPostdated(signing.signedAt, nowSeconds);
}

/** A node that lacks only a renewal still serves the current content. */
export function servesContent(
  { contentSeq }: Signing,
  servedSeq: NodeStatus['manifestSeq'],
): boolean {
  return servedSeq !== undefined && BigInt(servedSeq) >= contentSeq;
}
