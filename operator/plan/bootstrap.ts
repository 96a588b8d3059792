import { isDeepStrictEqual } from 'node:util';
import { type BootstrapEntry, signBootstrap } from '../../protocol/bootstrap.ts';
import type { SigningKey } from '../../protocol/keys.ts';
import { nextSeq } from '../../protocol/manifest.ts';
import { canonicalName } from '../../protocol/names.ts';
import type { BootstrapDomain } from '../api/bootstrap.ts';
import type { ClusterSpec } from '../api/cluster.ts';
import type { NodeStatus } from '../api/node.ts';
import type { SignedBootstrap } from './record.ts';
import { isFresh, lifetimeOf, servesContent } from './renewal.ts';
import { keyInSecret, type SecretData } from './secrets.ts';
import { type Finding, Stall } from './verdict.ts';

const PRIORITY_STEP = 10;

export interface BootstrapInput {
  spec: Pick<ClusterSpec, 'clusterName' | 'manifest' | 'bootstrap'>;
  /** The cluster's. */
  key: SigningKey;
  /** Those of `bootstrapSecrets` that exist. */
  secrets: Map<string, SecretData | undefined>;
  last: SignedBootstrap[];
  now: number;
}

export interface BootstrapPlan {
  /** Each is the one in `last` itself, unless a new one was due. */
  signed: SignedBootstrap[];
  /** Why one cannot be signed. Its last record stands, and the others are not held up. */
  problem?: Finding;
}

/** The names of the Secrets that hold the domains' own keys. */
export function bootstrapSecrets({ bootstrap }: Pick<ClusterSpec, 'bootstrap'>): string[] {
  return [...new Set(bootstrap.flatMap(({ signingKey }) => signingKey?.secretRef.name ?? []))];
}

export function planBootstrap(input: BootstrapInput): BootstrapPlan {
  const plan: BootstrapPlan = { signed: [] };
  for (const wanted of input.spec.bootstrap) {
    const last = input.last.find(({ record }) => record.domain === canonicalName(wanted.domain));
    try {
      plan.signed.push(planDomain(wanted, last, input));
    } catch (error) {
      if (!(error instanceof Stall)) throw error;
      plan.problem ??= { reason: error.reason, message: error.message };
      if (last) plan.signed.push(last);
    }
  }
  return plan;
}

/** Whether a node serves these records, and none that has been withdrawn. */
export function servesBootstrap(
  signed: SignedBootstrap[],
  served: NodeStatus['bootstrap'] = [],
): boolean {
  const seqOf = ({ record }: SignedBootstrap): number | undefined =>
    served.find(({ domain }) => domain === record.domain)?.seq;
  return served.length === signed.length && signed.every((one) => servesContent(one, seqOf(one)));
}

function planDomain(
  wanted: BootstrapDomain,
  last: SignedBootstrap | undefined,
  { spec, key: clusterKey, secrets, now }: BootstrapInput,
): SignedBootstrap {
  const domain = canonicalName(wanted.domain);
  const ref = wanted.signingKey?.secretRef;
  const key = ref ? keyInSecret(ref, secrets.get(ref.name)) : clusterKey;
  if (last && last.record.publicKey !== key.publicKey) {
    throw new Stall(
      'BootstrapKeyMismatch',
      `The key for ${domain} is ${key.publicKey}, but its users have pinned ${last.record.publicKey}; restore that key, or take the domain out of bootstrap and then add it again`,
    );
  }

  const own = { clusterName: spec.clusterName, publicKey: clusterKey.publicKey };
  const entries = [own, ...wanted.fallbacks].map(
    ({ clusterName, publicKey }, index): BootstrapEntry => ({
      priority: (index + 1) * PRIORITY_STEP,
      clusterName: canonicalName(clusterName),
      publicKey: publicKey.toLowerCase(),
    }),
  );
  const lifetime = lifetimeOf(spec);
  const unchanged = last !== undefined && isDeepStrictEqual(entries, last.record.entries);
  if (unchanged && isFresh(last, last.record.exp, lifetime, now)) return last;

  const seq = nextSeq(last?.record.seq ?? 0n, now);
  const record = signBootstrap({ domain, seq, exp: now + lifetime, entries }, key);
  return { record, signedAt: now, contentSeq: unchanged ? last.contentSeq : seq };
}
