import type { Descriptor } from '../../../protocol/descriptor.ts';
import { MINUTE, unixSeconds } from '../../../protocol/time.ts';
import { BoundedMap } from '../../../runtime/bounded-map.ts';
import { ClockOffset } from '../../../runtime/clock-offset.ts';
import type { Clock } from '../../../runtime/clock.ts';
import type { Database } from '../../db/database.ts';
import { ifRoom } from '../../db/full-disk.ts';
import type { PolicyConfig } from '../../settings/heartbeat.ts';
import type { ConfiguredPeers } from '../peer-sources.ts';

const POLICY_PROBLEMS = {
  'policy-differs': "the two nodes' policy fingerprints differ",
  'policy-missing': 'a policy fingerprint is required, and none was shown',
} as const;

export type PolicyReason = keyof typeof POLICY_PROBLEMS;

export function isPolicyReason(reason: string): reason is PolicyReason {
  return reason in POLICY_PROBLEMS;
}

export function explainRefusal(reason: PolicyReason): string {
  return `${reason}: ${POLICY_PROBLEMS[reason]}`;
}

/** Extracts the reason from an error that `explainRefusal` worded, here or at the peer. */
export function refusalIn(error: string): PolicyReason | undefined {
  return Object.keys(POLICY_PROBLEMS)
    .filter(isPolicyReason)
    .find((reason) => error.includes(explainRefusal(reason)));
}

const MAX_PREVIOUS = 4;
const MAX_MET_MEMBERS = 256;
/** For how long a node with a new store inherits earlier fingerprints from its members. */
const INHERITING_MS = 10 * MINUTE * 1000;

interface Previous {
  fingerprint: string;
  until: number;
}

/** As it is stored. Times are Unix seconds. */
interface History {
  fingerprint: string;
  previous: Previous[];
  createdAt: number;
}

/** A grace period in this process. */
interface Grace {
  fingerprint: string;
  /** Monotonic. */
  endsAt: number;
}

export interface PolicyDeps {
  clock: Clock;
  database: Pick<Database, 'getMeta' | 'setMeta'>;
  configured: ConfiguredPeers;
}

type PolicySettings = PolicyConfig & { fingerprint: string };

/** Admission by fleet policy: the fingerprints of settings that this node declares and accepts. */
export class FleetPolicy {
  readonly topic = 'policy history';
  readonly #deps: PolicyDeps;
  readonly #settings: PolicySettings;
  /** The origins that members advertise, which may differ from their origins in the manifest. */
  readonly #metMembers = new BoundedMap<string, true>(MAX_MET_MEMBERS);
  readonly #offset: ClockOffset;
  #graces: Grace[] = [];
  /** When the store was made, by the monotonic clock. */
  #createdAt: number;

  private constructor(deps: PolicyDeps, settings: PolicySettings) {
    this.#deps = deps;
    this.#settings = settings;
    this.#offset = new ClockOffset(deps.clock);
    this.#createdAt = deps.clock.monotonicNow();
  }

  static async open(
    { clock, database, configured }: PolicyDeps,
    settings: PolicySettings,
  ): Promise<FleetPolicy> {
    const policy = new FleetPolicy({ clock, database, configured }, settings);
    const stored = await policy.#read();
    if (stored) {
      policy.#createdAt = policy.#offset.pastToMonotonic(stored.createdAt * 1000);
      policy.#remember([...stored.previous, { fingerprint: stored.fingerprint, until: Infinity }]);
    }
    await ifRoom(policy.#write());
    return policy;
  }

  get fingerprint(): string {
    return this.#settings.fingerprint;
  }

  /** The earlier fingerprints whose grace period has not ended. */
  get previous(): string[] {
    return this.#inGrace().map(({ fingerprint }) => fingerprint);
  }

  /** When the last grace period ends, in Unix seconds; 0 if none is running. */
  get graceUntil(): number {
    return Math.max(0, ...this.#inGrace().map(({ endsAt }) => this.#secondsOf(endsAt)));
  }

  /** Either side's grace period counts, so two nodes keep gossiping when only one has changed. */
  mismatchOf(descriptor: Descriptor | undefined): PolicyReason | undefined {
    if (!descriptor) return 'policy-missing';
    if (descriptor.guardrail_hash === this.fingerprint) return undefined;
    const { guardrail_hash, previous_hashes = [], grace_until = 0 } = descriptor;
    const declared = [guardrail_hash, ...(grace_until > this.#nowSeconds() ? previous_hashes : [])];
    const accepted = [this.fingerprint, ...this.previous, ...this.#settings.accepted];
    return declared.some((hash) => accepted.includes(hash)) ? undefined : 'policy-differs';
  }

  refusalOf(origin: string, descriptor: Descriptor | undefined): PolicyReason | undefined {
    if (!this.#settings.required || this.#metMembers.has(origin)) return undefined;
    return this.#deps.configured.find(origin)?.role === 'member'
      ? undefined
      : this.mismatchOf(descriptor);
  }

  /**
   * Called for a peer that has proved to be a member. A new node inherits the member's
   * fingerprints: otherwise, if it joined during a policy change or lost its store, clusters that
   * have yet to change would refuse it.
   */
  async meetMember(endpoint: string, descriptor?: Descriptor): Promise<void> {
    this.#metMembers.set(new URL(endpoint).origin, true);
    if (!descriptor || !this.#isInheriting()) return;
    const { guardrail_hash, previous_hashes = [], grace_until = 0 } = descriptor;
    const isNews = this.#remember([
      ...previous_hashes.map((fingerprint) => ({ fingerprint, until: grace_until })),
      { fingerprint: guardrail_hash, until: Infinity },
    ]);
    if (isNews) await this.#write();
  }

  /** Loads the fingerprints that another replica has inherited. */
  async refresh(): Promise<void> {
    if (this.#isInheriting()) this.#remember((await this.#read())?.previous ?? []);
  }

  /** Never extends a grace period, and caps it at the setting. Returns whether it added any. */
  #remember(entries: Previous[]): boolean {
    const nowSeconds = this.#nowSeconds();
    const previous = this.#graces;
    const before = previous.length;
    for (const { fingerprint, until } of entries) {
      const isKnown =
        fingerprint === this.fingerprint ||
        previous.some((held) => held.fingerprint === fingerprint);
      if (isKnown || until <= nowSeconds) continue;
      const endSeconds = Math.min(until, nowSeconds + this.#settings.graceSeconds);
      previous.push({ fingerprint, endsAt: this.#offset.toMonotonic(endSeconds * 1000) });
    }
    this.#graces = previous.slice(-MAX_PREVIOUS);
    return previous.length > before;
  }

  #inGrace(): Grace[] {
    return this.#graces.filter(({ endsAt }) => endsAt > this.#deps.clock.monotonicNow());
  }

  #isInheriting(): boolean {
    return this.#deps.clock.monotonicNow() < this.#createdAt + INHERITING_MS;
  }

  async #read(): Promise<History | undefined> {
    const text = await this.#deps.database.getMeta(this.topic);
    return text ? (JSON.parse(text) as History) : undefined;
  }

  #write(): Promise<void> {
    const history: History = {
      fingerprint: this.fingerprint,
      previous: this.#graces.map(({ fingerprint, endsAt }) => ({
        fingerprint,
        until: this.#secondsOf(endsAt),
      })),
      createdAt: this.#secondsOf(this.#createdAt),
    };
    return this.#deps.database.setMeta(this.topic, JSON.stringify(history));
  }

  #secondsOf(monotonicMs: number): number {
    return unixSeconds(this.#offset.toDate(monotonicMs));
  }

  #nowSeconds(): number {
    return unixSeconds(this.#deps.clock.now());
  }
}
