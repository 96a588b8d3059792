// All that a cluster signs, planned in one step for the operator and `dmp up` alike.
import { isDeepStrictEqual } from 'node:util';
import type { SigningKey } from '../../protocol/keys.ts';
import type { ClusterSpec } from '../api/cluster.ts';
import { planBootstrap } from './bootstrap.ts';
import { type Candidate, planManifest } from './manifest.ts';
import type { ClusterRecord } from './record.ts';
import { halfLife } from './renewal.ts';
import type { SecretData } from './secrets.ts';
import type { Finding } from './verdict.ts';

export interface SigningInput {
  spec: ClusterSpec;
  key: SigningKey;
  secrets: Map<string, SecretData | undefined>;
  record: ClusterRecord;
  candidates: Candidate[];
  now: number;
}

export interface SigningPlan {
  /** The one given, unless there is something new to store. */
  record: ClusterRecord;
  manifestProblem?: Finding;
  bootstrapProblem?: Finding;
  /** When the next signature falls due. */
  renewAt: number;
}

export function planSigning(input: SigningInput): SigningPlan {
  const { record, now } = input;
  const { signed, problem } = planManifest({ ...input, last: record.signed });
  const bootstrap = planBootstrap({ ...input, last: record.bootstrap });
  const unchanged =
    signed === record.signed && isDeepStrictEqual(bootstrap.signed, record.bootstrap);

  const renewals = bootstrap.signed.map((one) => halfLife(one, one.record.exp));
  if (signed) renewals.push(halfLife(signed, signed.manifest.exp));
  return {
    record: unchanged ? record : { ...record, signed, bootstrap: bootstrap.signed },
    manifestProblem: problem,
    bootstrapProblem: bootstrap.problem,
    // One that is overdue cannot be signed, and trying again at once would not help.
    renewAt: Math.min(...renewals.filter((time) => time > now)),
  };
}
