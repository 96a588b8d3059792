// A claim is a signed note that mail is waiting. A stranger may write one with no credential.
import { createHmac } from 'node:crypto';
import type { Change } from '../../protocol/dns-update.ts';
import { checkClaim } from '../../protocol/mail-records.ts';
import { accept, type Parsed, refuse } from '../../protocol/parsed.ts';
import { unixSeconds } from '../../protocol/time.ts';
import type { Clock } from '../../runtime/clock.ts';
import { clientKey } from '../../runtime/net/rate-limiter.ts';
import type { SecretRing } from '../../runtime/secret-ring.ts';
import { STRANGERS } from '../records/row.ts';
import type { UpdateConfig } from '../settings/access.ts';
import { ClaimRates } from './claim-rates.ts';

const CLAIM_NAME = /^claim-[0-9]+\.mb-([0-9a-f]{12})\.(.+)$/;

export interface ClaimValidatorDeps {
  isRegistered: (mailbox: string) => boolean;
  /** Keeps addresses out of the store. Members must share it, and it must outlast a restart. */
  addressSecrets: SecretRing;
  clock: Clock;
}

export type ClaimReason = 'not-a-claim' | 'invalid-claim' | 'no-such-mailbox' | 'claim-rate';

export class ClaimValidator {
  readonly #deps: ClaimValidatorDeps;
  readonly #config: UpdateConfig;
  readonly #rates: ClaimRates;

  constructor(deps: ClaimValidatorDeps, config: UpdateConfig) {
    this.#deps = deps;
    this.#config = config;
    this.#rates = new ClaimRates(config.claimRate, deps.clock);
  }

  /** Keys are free and claims can be replayed, so the quota falls on the address. */
  writerFor(address: string): string {
    const hmac = createHmac('sha256', this.#deps.addressSecrets.settled);
    return (
      STRANGERS +
      hmac
        .update(`claim writer\0${clientKey(address)}`)
        .digest('hex')
        .slice(0, 12)
    );
  }

  /** Gives the changes to make, if each of them adds a valid claim. */
  admit(changes: Change[], zone: string, writer: string): Parsed<Change[], ClaimReason> {
    const { claims, claimMaxTtl } = this.#config;
    const nowSeconds = unixSeconds(this.#deps.clock.now());
    const admitted: Change[] = [];
    for (const change of changes) {
      const [, mailbox, claimZone] = CLAIM_NAME.exec(change.name) ?? [];
      if (change.action !== 'add' || !mailbox || claimZone !== zone) return refuse('not-a-claim');
      const takesClaims =
        claims === 'all' || (claims === 'registered' && this.#deps.isRegistered(mailbox));
      if (!takesClaims) return refuse('no-such-mailbox');
      if (!this.#rates.mayAttempt(writer, mailbox)) return refuse('claim-rate');

      const claim = checkClaim(change.value, nowSeconds);
      if (!claim.ok || claim.value.exp - nowSeconds > claimMaxTtl) return refuse('invalid-claim');
      admitted.push({ ...change, ttl: Math.min(change.ttl, claim.value.exp - nowSeconds) });
    }
    return admitted.length > 0 ? accept(admitted) : refuse('not-a-claim');
  }

  /** Counts the new claims of an UPDATE, one for each of `names`, once nothing else can refuse it. */
  charge(names: string[], writer: string): ClaimReason | undefined {
    const mailboxes = names.flatMap((name) => CLAIM_NAME.exec(name)?.[1] ?? []);
    return this.#rates.mayStore(writer, mailboxes) ? undefined : 'claim-rate';
  }
}
