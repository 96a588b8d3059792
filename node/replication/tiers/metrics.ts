import type { Counter } from 'prom-client';
import type { Metrics } from '../../metrics.ts';
import { type Direction, DIRECTIONS } from './flow.ts';
import type { Failure } from './inbox.ts';
import type { PeerReason } from './standing.ts';

export class TierMetrics {
  readonly #rows: Counter<'direction' | 'result'>;
  readonly #refusals: Counter<'reason'>;

  constructor(metrics: Metrics) {
    this.#rows = metrics.counter('dmp_tier_rows_total', 'New rows that other tiers offered.', [
      'direction',
      'result',
    ]);
    this.#refusals = metrics.counter('dmp_tier_refusals_total', 'Children refused.', ['reason']);
    for (const direction of DIRECTIONS) this.countRows(direction, 0, []);
    this.#refusals.inc({ reason: 'expired' }, 0);
  }

  countRows(direction: Direction, applied: number, failures: Failure[]): void {
    const deferred = failures.filter((failure) => failure.deferred).length;
    this.#rows.inc({ direction, result: 'applied' }, applied);
    this.#rows.inc({ direction, result: 'deferred' }, deferred);
    this.#rows.inc({ direction, result: 'refused' }, failures.length - deferred);
  }

  countRefusal(reason: PeerReason): void {
    this.#refusals.inc({ reason });
  }
}
