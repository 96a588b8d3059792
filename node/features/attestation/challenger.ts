import { randomBytes } from 'node:crypto';
import type { Counter } from 'prom-client';
import { NONCE_BYTES, verifyAttestation } from '../../../protocol/attestation.ts';
import { MINUTE } from '../../../protocol/time.ts';
import type { Runtime } from '../../../runtime/tasks.ts';
import type { Gossip } from '../../gossip/gossip.ts';
import { type HttpTarget, isConfiguredRole } from '../../gossip/peer-sources.ts';
import { descriptorOf, type Peer } from '../../gossip/peer.ts';
import type { AttestationConfig } from './settings.ts';
import type { VerdictTable } from './verdict-table.ts';
import {
  type ExpectedBuilds,
  isFraud,
  nextVerdict,
  type Outcome,
  type Verdict,
} from './verdicts.ts';

export const TIMEOUT_MS = 10_000;
export const MAX_ANSWER_BYTES = 4096;
/** Longer than Kubernetes takes to bring a changed list of builds to a pod. */
const CONFIRM_MS = 2 * MINUTE * 1000;
/** The number of learned peers to challenge in each interval, besides the members and seeds. */
const MAX_LEARNED = 3;

export interface ChallengerDeps extends Runtime {
  gossip: Gossip;
  verdicts: VerdictTable;
  expected: ExpectedBuilds;
  results: Counter<'result'>;
}

export interface Attester {
  target: HttpTarget;
  peer: Peer;
}

/** The targets that have answered a ping with their key. By default, of the members and seeds. */
export function attestersOf({ http }: Gossip, targets = http.configured()): Attester[] {
  return targets.flatMap((target) => {
    const peer = http.peerAt(target.key);
    // A stock node has no descriptor, and no route for challenges.
    return peer && descriptorOf(peer) ? { target, peer } : [];
  });
}

/** Asks peers to sign a nonce and their build hash, and stores the verdicts. */
export class Challenger {
  readonly #deps: ChallengerDeps;
  readonly #intervalMs: number;
  readonly #maxLearned: number;
  #sampledAt = -Infinity;

  constructor(deps: ChallengerDeps, { intervalSeconds, maxPeers }: AttestationConfig) {
    this.#deps = deps;
    this.#intervalMs = intervalSeconds * 1000;
    this.#maxLearned = Math.min(maxPeers, MAX_LEARNED);
  }

  async challengeDue(signal: AbortSignal): Promise<void> {
    const { gossip, verdicts, clock } = this.#deps;
    const named = attestersOf(gossip);
    const due = [...named.filter(({ peer }) => this.#isDue(peer)), ...this.#sampleLearned()];
    const outcomes = await Promise.all(
      due.map(async (attester) => ({
        ...attester,
        outcome: await this.#challenge(attester, signal),
      })),
    );
    if (signal.aborted || outcomes.length === 0) return;

    const judged = outcomes.map(({ target, peer, outcome }) => {
      const last = verdicts.get(peer.id);
      return { target, last, next: nextVerdict(peer, last, outcome, clock.now()) };
    });
    const kept = new Set(named.map(({ peer }) => peer.id));
    const fresh = judged.map(({ next }) => next);
    await verdicts.save(fresh, kept);
    for (const { target, last, next } of judged) this.#report(target, last, next);
  }

  #isDue(peer: Peer): boolean {
    const { verdicts, expected, clock } = this.#deps;
    const last = verdicts.get(peer.id);
    if (!last) return true;
    const waitedMs = ageMsOf(last, clock.now());
    if (waitedMs >= this.#intervalMs) return true;
    const wasUnlisted = last.result === 'unexpected-build' || last.result === 'nothing-expected';
    if (wasUnlisted && expected.all.includes(last.build ?? '')) return true;
    // The hash in a descriptor proves nothing, but a change in it is a reason to challenge again.
    const hasChanged = peer.descriptor?.code_hash !== last.build;
    return waitedMs >= CONFIRM_MS && (hasChanged || (last.failures > 0 && !isFraud(last)));
  }

  /** The learned peers that have gone longest without a challenge. */
  #sampleLearned(): Attester[] {
    const { gossip, verdicts, clock } = this.#deps;
    if (clock.monotonicNow() - this.#sampledAt < this.#intervalMs) return [];
    this.#sampledAt = clock.monotonicNow();
    const dateMs = clock.now();
    const ageMs = ({ peer }: Attester): number => ageMsOf(verdicts.get(peer.id), dateMs);
    return attestersOf(gossip, gossip.http.learned().answered)
      .filter(({ peer }) => gossip.stateOf(peer) !== 'dead')
      .sort((a, b) => ageMs(b) - ageMs(a))
      .slice(0, this.#maxLearned);
  }

  async #challenge({ target, peer }: Attester, signal: AbortSignal): Promise<Outcome> {
    const { gossip, expected } = this.#deps;
    const nonce = randomBytes(NONCE_BYTES).toString('hex');
    const limits = { timeoutMs: TIMEOUT_MS, maxBytes: MAX_ANSWER_BYTES, signal };
    const answer = await gossip.http
      .transportFor(target)
      .call({ origin: target.dial, path: '/v1/attest', json: { nonce }, ...limits })
      .catch(() => undefined);
    if (answer?.status !== 200 || !answer.json) return { result: 'no-answer' };

    const verified = verifyAttestation(answer.json, nonce, peer);
    if (!verified.ok) return { result: verified.reason };
    const build = verified.value;
    if (expected.all.length === 0) return { result: 'nothing-expected', build };
    return { result: expected.all.includes(build) ? 'passed' : 'unexpected-build', build };
  }

  #report({ key: peer, role }: HttpTarget, last: Verdict | undefined, next: Verdict): void {
    const { log, results } = this.#deps;
    const { result, build } = next;
    results.inc({ result });
    const [was, is] = [isFraud(last), isFraud(next)];
    if (was && !is) log.info({ peer, role, build }, 'fraud alert cleared');
    if (is && !was) {
      log[isConfiguredRole(role) ? 'warn' : 'info']({ peer, role, result, build }, 'fraud alert');
    }
  }
}

/** A verdict's stored date is in the future if the clock was wrong, and then counts as old. */
function ageMsOf(verdict: Verdict | undefined, dateMs: number): number {
  return Math.abs(dateMs - (verdict?.checkedAt ?? 0));
}
