import { MINUTE } from '../protocol/time.ts';
import type { Clock } from './clock.ts';

/** A mounted Secret reaches one pod up to a minute or two after another. */
const GRACE_MS = 10 * MINUTE * 1000;
/** By then every member has the new value, and none has yet dropped the old one. */
const SETTLE_MS = GRACE_MS / 2;
/** How long a peer is offered the value that it last took, before the first is tried again. */
const FALLBACK_MS = MINUTE * 1000;

interface Timed {
  value: string;
  until: number;
}

/**
 * Rotation of a shared secret: the old and new values overlap, since members get
 * them at different times.
 */
export class SecretRing {
  readonly #clock: Clock;
  readonly #fallbacks = new Map<string, Timed>();
  #values: string[];
  #departed: Timed[] = [];
  #formerFirsts: Timed[] = [];

  constructor(values: string[], clock: Clock) {
    this.#values = values;
    this.#clock = clock;
  }

  /** Every value that is accepted, the one in use first. */
  get all(): string[] {
    return [...this.#values, ...this.#unexpired(this.#departed).map(({ value }) => value)];
  }

  /** The value that every member should know by now, for uses that cannot retry with another. */
  get settled(): string {
    return this.#unexpired(this.#formerFirsts)[0]?.value ?? this.#values[0] ?? '';
  }

  replace(values: string[]): void {
    const now = this.#clock.monotonicNow();
    const [first] = this.#values;
    if (first !== undefined && first !== values[0]) {
      const former = { value: first, until: now + SETTLE_MS };
      this.#formerFirsts = [...this.#unexpired(this.#formerFirsts), former];
    }
    const leaving = this.#values.map((value) => ({ value, until: now + GRACE_MS }));
    this.#departed = [...leaving, ...this.#unexpired(this.#departed)].filter(
      ({ value }) => !values.includes(value),
    );
    this.#values = values;
    this.#fallbacks.clear();
  }

  /** Calls with each value until the peer takes one. If it takes none, gives its first refusal. */
  async tryEach<T>(
    peer: string,
    call: (value: string) => Promise<T>,
    isRefusal: (result: T) => boolean,
  ): Promise<T> {
    const [first = '', ...others] = this.#inOrderFor(peer);
    const firstResult = await call(first);
    if (!isRefusal(firstResult)) return firstResult;

    for (const value of others) {
      const result = await call(value);
      if (isRefusal(result)) continue;
      // Refusals count against a stranger's rate limit, so they must not come with every call.
      this.#fallbacks.set(peer, { value, until: this.#clock.monotonicNow() + FALLBACK_MS });
      return result;
    }
    return firstResult;
  }

  #inOrderFor(peer: string): string[] {
    const { all } = this;
    const fallback = this.#fallbacks.get(peer);
    const holds =
      fallback && fallback.until > this.#clock.monotonicNow() && all.includes(fallback.value);
    return holds ? [...new Set([fallback.value, ...all])] : all;
  }

  #unexpired(entries: Timed[]): Timed[] {
    return entries.filter(({ until }) => until > this.#clock.monotonicNow());
  }
}
