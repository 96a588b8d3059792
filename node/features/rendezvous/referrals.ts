import { every, type Task } from '../../../runtime/tasks.ts';
import type { LeaderReportDeps } from '../../db/replicas/leader-report.ts';
import type { DatedMember } from './members.ts';

const FLUSH_MS = 500;
const FRESH_MS = 30_000;
const MAX_REFERRALS = 32;

/**
 * Passes a caller from the replica that answered to the leader, which calls back. The last writer
 * wins, so a referral may be lost. The caller is then referred again at its next call.
 */
export class Referrals {
  readonly topic = 'rendezvous callers';
  readonly #deps: LeaderReportDeps;
  readonly #onReferral: (caller: DatedMember) => void;
  readonly #waiting = new Map<string, DatedMember>();
  #known = new Set<string>();

  constructor(deps: LeaderReportDeps, onReferral: (caller: DatedMember) => void) {
    this.#deps = deps;
    this.#onReferral = onReferral;
  }

  refer(caller: DatedMember): void {
    if (this.#waiting.size < MAX_REFERRALS) this.#waiting.set(caller.origin, caller);
  }

  flushing(): Task {
    const { database, replicas } = this.#deps;
    return every(FLUSH_MS, `write the ${this.topic}`, this.#deps, async () => {
      if (this.#waiting.size === 0) return;
      const fresh = [...this.#waiting.values()];
      this.#waiting.clear();
      const all = [...fresh, ...(await this.#read())].slice(0, MAX_REFERRALS);
      await database.setMeta(this.topic, JSON.stringify(all));
      await replicas.announce(this.topic);
    });
  }

  async refresh(): Promise<void> {
    const { replicas, clock } = this.#deps;
    if (!replicas.isLeader || replicas.others.length === 0) return;
    const stored = (await this.#read()).filter(({ seenAt }) => clock.now() - seenAt < FRESH_MS);
    const known = this.#known;
    this.#known = new Set(stored.map(idOf));
    for (const caller of stored) if (!known.has(idOf(caller))) this.#onReferral(caller);
  }

  async #read(): Promise<DatedMember[]> {
    return JSON.parse((await this.#deps.database.getMeta(this.topic)) ?? '[]') as DatedMember[];
  }
}

function idOf({ origin, seenAt }: DatedMember): string {
  return `${origin} ${seenAt}`;
}
