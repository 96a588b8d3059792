import { attest, type Attestation } from '../../protocol/attestation.ts';
import { wiresOf } from '../../protocol/chain.ts';
import {
  type Descriptor,
  type DescriptorFields,
  isPlainText,
  MAX_DESCRIPTOR_BYTES,
  NO_TIER,
  signDescriptor,
  sizeOf,
} from '../../protocol/descriptor.ts';
import type { SigningKey } from '../../protocol/keys.ts';
import { messageOf } from '../../protocol/parsed.ts';
import { type PeerList, type Seal, sealList } from '../../protocol/peer-list.ts';
import { unixSeconds } from '../../protocol/time.ts';
import { VERSION } from '../../protocol/version.ts';
import type { Pace } from '../config/pace.ts';
import type { Standing } from '../replication/tiers/standing.ts';
import type { Runtime } from '../tasks.ts';
import type { Policy } from '../trust/policy.ts';

const MAX_NAME_LENGTH = 64;

export interface OwnDescriptorDeps extends Runtime {
  key: SigningKey;
  fleetPolicy: Pick<Policy, 'fingerprint' | 'previous' | 'graceUntil'>;
  standing?: Standing;
  buildHash: () => Promise<string>;
}

export interface OwnDescriptorSettings extends Pace {
  endpoint: string;
  name?: string;
  features: string[];
}

/** This node's descriptor. Like its heartbeats, it is signed when asked for. */
export class OwnDescriptor {
  build?: string;
  readonly #deps: OwnDescriptorDeps;
  readonly #settings: OwnDescriptorSettings;
  #signed?: { text: string; descriptor: Descriptor };
  #hashing?: Promise<void>;

  constructor(deps: OwnDescriptorDeps, settings: OwnDescriptorSettings) {
    this.#deps = deps;
    this.#settings = settings;
  }

  /** Resolves once the build is known, or known to be unreadable. Start-up does not wait for it. */
  prepare(): Promise<void> {
    const { buildHash, log } = this.#deps;
    this.#hashing ??= buildHash().then(
      (build) => void (this.build = build),
      (error: unknown) => log.warn({ error: messageOf(error) }, 'cannot hash the installed code'),
    );
    return this.#hashing;
  }

  get current(): Descriptor {
    const { key } = this.#deps;
    const fields = this.#fields();
    const text = JSON.stringify(fields);
    if (this.#signed?.text === text) return this.#signed.descriptor;

    const whole = signDescriptor(fields, key);
    // An unproven tier is better than a descriptor that nobody takes.
    const fits = sizeOf(whole) <= MAX_DESCRIPTOR_BYTES;
    const descriptor = fits ? whole : signDescriptor({ ...fields, certificate: undefined }, key);
    this.#signed = { text, descriptor };
    return descriptor;
  }

  seal(list: PeerList): Seal {
    return sealList(list, this.current, this.#deps.key);
  }

  attest(nonce: string): Attestation | undefined {
    if (this.build === undefined) return undefined;
    return attest(nonce, this.#settings.endpoint, this.build, this.#deps.key);
  }

  #fields(): DescriptorFields {
    const { fleetPolicy, standing, clock } = this.#deps;
    const pace: Pace = this.#settings;
    const { endpoint, profile, name, features } = this.#settings;
    const chain = standing?.held;
    const { previous } = fleetPolicy;
    const compact: DescriptorFields = {
      url: endpoint,
      timestamp: unixSeconds(clock.now()),
      tier: chain?.leaf.tier ?? NO_TIER,
      certificate: chain && wiresOf(chain),
      capability_tier: pace.capabilityTier,
      profile,
      interval: pace.interval,
      stale_after: pace.staleAfter,
      dead_after: pace.deadAfter,
      guardrail_hash: fleetPolicy.fingerprint,
      ...(previous.length > 0 && {
        previous_hashes: previous,
        grace_until: fleetPolicy.graceUntil,
      }),
      code_hash: this.build,
    };
    if (profile === 'constrained' || profile === 'minimal') return compact;
    const isFit = isPlainText(name) && name.length <= MAX_NAME_LENGTH;
    return {
      ...compact,
      name: isFit ? name : undefined,
      version: VERSION,
      enabled_features: features,
    };
  }
}
