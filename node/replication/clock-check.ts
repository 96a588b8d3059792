// Compares this node's wall clock with its siblings'. Lifetimes and versions are dates, so a member
// whose clock most others dispute would lose the writes that it takes. It refuses them instead.
import { isCount } from '../../protocol/parsed.ts';
import { CLOCK_SKEW_SECONDS } from '../../protocol/time.ts';
import type { Transport } from '../../runtime/net/client.ts';
import { every, Notifier, type Runtime, type Task } from '../../runtime/tasks.ts';
import type { Membership, Sibling } from '../cluster/membership.ts';
import type { Database } from '../db/database.ts';

const CHECK_MS = 1000;
const MEASURE_MS = 10_000;
/** A write may have to wait this long, after start-up or a step of the clock. */
export const CLOCK_TIMEOUT_MS = 1000;
const MAX_ANSWER_BYTES = 16 * 1024;
/** A larger change in the difference between our two clocks means that the date was set. */
const STEP_MS = 5000;
const MAX_SKEW_MS = CLOCK_SKEW_SECONDS * 1000;

export class ClockDisputedError extends Error {}

export interface ClockCheckDeps extends Runtime {
  /** It adds the peer token. */
  transport: Transport;
  database: Pick<Database, 'epoch'>;
  membership: Pick<Membership, 'siblings'>;
  closing: AbortSignal;
}

/** An offset is a wall clock's reading less our monotonic clock's, so a step of ours shows at once. */
export class ClockCheck {
  /** Fires when a dispute begins or ends. */
  readonly changes = new Notifier();
  readonly #deps: ClockCheckDeps;
  /** By the ids of the listed siblings that answered last time. */
  #offsets = new Map<string, number>();
  #measured = { at: -Infinity, ownOffset: NaN };
  /** Our offset when the siblings last agreed with it. */
  #confirmedOffset = NaN;
  #measuring?: Promise<void>;
  #wasDisputed = false;

  constructor(deps: ClockCheckDeps) {
    this.#deps = deps;
  }

  /** How many seconds our clock is ahead of each sibling's. */
  get leads(): Map<string, number> {
    const own = this.#ownOffset;
    return new Map([...this.#offsets].map(([id, offset]) => [id, Math.round(own - offset) / 1000]));
  }

  /** How many seconds our clock is ahead of those that dispute it. Undefined if it is accepted. */
  get disputedLead(): number | undefined {
    if (this.#offsets.size === 0) return undefined;
    const own = this.#ownOffset;
    const against = [...this.#offsets.values()].filter((offset) => isFar(own, offset));
    const votesFor = 1 + this.#offsets.size - against.length;
    // In a tie, a clock that has not moved since the others agreed with it keeps their trust.
    const isAccepted =
      against.length === votesFor ? !isFar(own, this.#confirmedOffset) : against.length < votesFor;
    return isAccepted ? undefined : Math.round((own - (against[0] ?? own)) / 1000);
  }

  /** Says what is wrong with the clock, if anything is. */
  get problem(): string | undefined {
    const lead = this.disputedLead;
    if (lead === undefined) return undefined;
    const direction = lead > 0 ? 'ahead of' : 'behind';
    return `this member's clock is ${Math.abs(lead)} s ${direction} the other members' clocks`;
  }

  get task(): Task {
    const repeat = every(CHECK_MS, 'compare clocks', this.#deps, async () => {
      const isDue = this.#deps.clock.monotonicNow() - this.#measured.at >= MEASURE_MS;
      if (isDue || this.#wasDisputed || this.#isOutdated) await this.#measure();
    });
    return (signal) => this.#measure().then(() => repeat(signal));
  }

  /** After a step the siblings are asked again, since their clocks may have been set too. */
  async throwIfDisputed(): Promise<void> {
    await this.refreshIfStepped();
    const { problem } = this;
    if (problem) throw new ClockDisputedError(problem);
  }

  async refreshIfStepped(): Promise<void> {
    while (this.#isOutdated) await this.#measure();
  }

  get #ownOffset(): number {
    return this.#deps.clock.now() - this.#deps.clock.monotonicNow();
  }

  get #isOutdated(): boolean {
    return !(Math.abs(this.#ownOffset - this.#measured.ownOffset) < STEP_MS);
  }

  #measure(): Promise<void> {
    return (this.#measuring ??= this.#askAll().finally(() => (this.#measuring = undefined)));
  }

  async #askAll(): Promise<void> {
    const { clock, log, membership } = this.#deps;
    const ownOffset = this.#ownOffset;
    const listed = membership.siblings.filter((sibling) => sibling.listed);
    const answers = await Promise.all(listed.map((sibling) => this.#ask(sibling)));
    this.#offsets = new Map(answers.filter((answer) => answer !== undefined));
    this.#measured = { at: clock.monotonicNow(), ownOffset };

    const { problem } = this;
    const hasSupport = [...this.#offsets.values()].some((offset) => !isFar(ownOffset, offset));
    if (hasSupport && !problem) this.#confirmedOffset = ownOffset;
    if (this.#wasDisputed === (problem !== undefined)) return;
    this.#wasDisputed = !this.#wasDisputed;
    if (problem) log.error({ problem }, 'refusing writes until the clock is right');
    else log.info('the clock is no longer disputed');
    this.changes.notify();
  }

  /** Stock and release 0.1.0 have no such route, but their refusal has a `Date` header. */
  async #ask({ id, dial }: Sibling): Promise<[string, number] | undefined> {
    const { clock, transport, database, closing } = this.#deps;
    const sentAt = clock.monotonicNow();
    const answer = await transport
      .call({
        origin: dial,
        path: '/v1/sync/clock',
        timeoutMs: CLOCK_TIMEOUT_MS,
        maxBytes: MAX_ANSWER_BYTES,
        signal: closing,
      })
      .catch(() => undefined);
    const receivedAt = clock.monotonicNow();
    // A 5xx is likely to be a proxy's. An answer with our own epoch is our own.
    if (!answer || answer.status >= 500 || answer.json?.epoch === database.epoch) return undefined;
    const { now } = answer.json ?? {};
    // The header is rounded down to the second.
    const date = isCount(now) ? now : Date.parse(answer.date ?? '') + 500;
    const isTimely = receivedAt - sentAt <= STEP_MS;
    return isTimely && !Number.isNaN(date) ? [id, date - (sentAt + receivedAt) / 2] : undefined;
  }
}

function isFar(offset: number, other: number): boolean {
  return !(Math.abs(offset - other) <= MAX_SKEW_MS);
}
