import { createHmac, randomBytes, timingSafeEqual } from 'node:crypto';
import sodium from 'sodium-native';
import { u32 } from '../../protocol/bytes.ts';
import type { Clock } from '../../protocol/clock.ts';
import { MINUTE, unixSeconds } from '../../protocol/time.ts';

const LIFETIME = MINUTE;
const SEAL_BYTES = 16;
const MAX_SPENT = 10_000;

export interface Challenge {
  bytes: Buffer;
  expiresAt: number;
  /** The X25519 key against which a user proves that it holds its own. */
  serverKey: Buffer;
}

/**
 * A challenge carries its own expiry and a seal, and its X25519 key is derived from it. So it needs
 * no state, and any member that shares the secret can check it.
 */
export class Challenges {
  readonly #secret: string | Buffer;
  readonly #clock: Clock;
  readonly #spent = new Set<string>();

  constructor(memberSecret: string | undefined, clock: Clock) {
    this.#secret = memberSecret ?? randomBytes(32);
    this.#clock = clock;
  }

  issue(): Challenge {
    const expiresAt = unixSeconds(this.#clock.now()) + LIFETIME;
    const body = Buffer.concat([u32(expiresAt), randomBytes(12)]);
    const bytes = Buffer.concat([body, this.#seal(body)]);
    const serverKey = Buffer.alloc(32);
    sodium.crypto_scalarmult_base(serverKey, this.#derive('challenge key', bytes));
    return { bytes, expiresAt, serverKey };
  }

  /** True the first time that it is given one of our own challenges, unless that has expired. */
  spend(challenge: Buffer): boolean {
    const seal = this.#seal(challenge.subarray(0, -SEAL_BYTES));
    const genuine = timingSafeEqual(seal, challenge.subarray(-SEAL_BYTES));
    const expired = challenge.readUInt32BE() < unixSeconds(this.#clock.now());
    const id = challenge.toString('hex');
    if (!genuine || expired || this.#spent.has(id)) return false;

    // Forgetting one early is safe: a credential records its challenge, and bars a second.
    const [oldest] = this.#spent;
    if (oldest && this.#spent.size >= MAX_SPENT) this.#spent.delete(oldest);
    this.#spent.add(id);
    return true;
  }

  isProof(proof: Buffer, challenge: Buffer, subject: string, userKey: Buffer): boolean {
    const shared = Buffer.alloc(32);
    try {
      sodium.crypto_scalarmult(shared, this.#derive('challenge key', challenge), userKey);
    } catch {
      // libsodium refuses a low-order key, whose shared secret anyone would know.
      return false;
    }
    const expected = createHmac('sha256', shared).update(challenge).update(subject).update(userKey);
    return timingSafeEqual(expected.digest(), proof);
  }

  #seal(body: Buffer): Buffer {
    return this.#derive('challenge seal', body).subarray(0, SEAL_BYTES);
  }

  #derive(purpose: string, input: Buffer): Buffer {
    return createHmac('sha256', this.#secret).update(`${purpose}\0`).update(input).digest();
  }
}
