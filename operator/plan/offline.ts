// Records that were signed elsewhere, with a key that the operator never sees.
import {
  type Bootstrap,
  BOOTSTRAP_PREFIX,
  BOOTSTRAP_PROBLEMS,
  parseBootstrap,
} from '../../protocol/bootstrap.ts';
import type { SigningKey } from '../../protocol/keys.ts';
import {
  type Manifest,
  MANIFEST_PROBLEMS,
  type ManifestPin,
  MAX_MANIFEST_LIFETIME,
  parseManifest,
} from '../../protocol/manifest.ts';
import { contentLines } from '../../protocol/text.ts';
import type { Signing } from './renewal.ts';

export type Signer = SigningKey | { publicKey: string };

export function canSign(signer: Signer): signer is SigningKey {
  return 'sign' in signer;
}

/** What the user handed in. Its signatures hold. */
export interface Offers {
  manifests: Manifest[];
  bootstrap: Bootstrap[];
  /** Why the rest was not taken. */
  refusals: string[];
}

/** `entries` is a ConfigMap's data: under any names, one record a line. */
export function readOffers(entries: Record<string, string>, pin: ManifestPin): Offers {
  const offers: Offers = { manifests: [], bootstrap: [], refusals: [] };
  for (const [entry, content] of Object.entries(entries)) {
    for (const { text } of contentLines(content.replace(/^\uFEFF/, ''))) {
      const wire = text.replace(/[\s"]/g, '');
      if (wire.startsWith(BOOTSTRAP_PREFIX)) {
        const record = parseBootstrap(wire);
        if (record.ok) offers.bootstrap.push(record.value);
        else offers.refusals.push(`${entry}: ${BOOTSTRAP_PROBLEMS[record.reason]}`);
      } else {
        const manifest = parseManifest(wire, pin);
        if (manifest.ok) offers.manifests.push(manifest.value);
        else offers.refusals.push(`${entry}: ${MANIFEST_PROBLEMS[manifest.reason]}`);
      }
    }
  }
  return offers;
}

interface Signed {
  seq: bigint;
  exp: number;
  wire: string;
}

interface Choice<T> {
  taken?: T;
  refusal?: string;
}

/** The highest of the offers for one name, if it may follow `last`. */
export function chooseOffer<T extends Signed>(
  offers: T[],
  last: T | undefined,
  now: number,
): Choice<T> {
  const [best] = offers.toSorted((a, b) => Number(b.seq - a.seq));
  if (!best || best.wire === last?.wire) return {};
  const refuse = (why: string): Choice<T> => ({ refusal: `seq ${String(best.seq)}: ${why}` });
  if (last && best.seq <= last.seq) return refuse(`it is not above ${String(last.seq)}`);
  if (best.exp < now) return refuse(MANIFEST_PROBLEMS.expired);
  if (best.exp > now + MAX_MANIFEST_LIFETIME) return refuse(MANIFEST_PROBLEMS['exp-too-far']);
  return { taken: best };
}

/** A record does not say when it was signed. This makes it due once half of `lifetime` is left. */
export function signingOf(
  { exp }: Signed,
  contentSeq: bigint,
  lifetime: number,
  now: number,
): Signing {
  return { signedAt: Math.max(0, Math.min(now, exp - lifetime)), contentSeq };
}
