// All that a cluster signs, planned in one step for the operator and `dmp up` alike.
import { isDeepStrictEqual } from 'node:util';
import type { ClusterSpec } from '../api/cluster.ts';
import type { SignatureRequest } from '../api/signature-request.ts';
import { planBootstrap } from './bootstrap.ts';
import { type Candidate, planManifest } from './manifest.ts';
import type { Offers, Signer } from './offline.ts';
import type { ClusterRecord } from './record.ts';
import { halfLife } from './renewal.ts';
import type { SecretData } from './secrets.ts';
import type { Finding } from './verdict.ts';

export interface SigningInput {
  spec: ClusterSpec;
  key: Signer;
  secrets: Map<string, SecretData | undefined>;
  record: ClusterRecord;
  candidates: Candidate[];
  offers?: Offers;
  now: number;
}

export interface SigningPlan {
  /** The one given, unless there is something new to store. */
  record: ClusterRecord;
  manifestProblem?: Finding;
  bootstrapProblem?: Finding;
  /** What a key that is kept offline must sign, and why what was handed in will not do. */
  requests: SignatureRequest[];
  refusals: string[];
  /** When the next signature falls due. */
  renewAt: number;
}

export function hasOfflineKey({ signingKey, bootstrap }: ClusterSpec): boolean {
  const settings = [signingKey, ...bootstrap.map((domain) => domain.signingKey)];
  return settings.some((setting) => setting?.publicKey !== undefined);
}

export function planSigning(input: SigningInput): SigningPlan {
  const { record, now } = input;
  const { signed, problem, request, refusal } = planManifest({ ...input, last: record.signed });
  const bootstrap = planBootstrap({ ...input, last: record.bootstrap });
  const unchanged =
    signed === record.signed && isDeepStrictEqual(bootstrap.signed, record.bootstrap);

  const renewals = bootstrap.signed.map((one) => halfLife(one, one.record.exp));
  if (signed) renewals.push(halfLife(signed, signed.manifest.exp));
  return {
    record: unchanged ? record : { ...record, signed, bootstrap: bootstrap.signed },
    manifestProblem: problem,
    bootstrapProblem: bootstrap.problem,
    requests: [request ?? [], bootstrap.requests].flat(),
    refusals: [input.offers?.refusals ?? [], refusal ?? [], bootstrap.refusals].flat(),
    // One that is overdue cannot be signed, and trying again at once would not help.
    renewAt: Math.min(...renewals.filter((time) => time > now)),
  };
}
