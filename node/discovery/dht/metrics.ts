import type { Counter } from 'prom-client';
import { METHODS } from '../../../protocol/dht/messages.ts';
import type { Metrics } from '../../metrics.ts';

export interface DhtMetrics {
  sent: Counter<'method' | 'result'>;
  received: Counter<'method' | 'result'>;
  lookups: Counter<'result'>;
  publishes: Counter<'type' | 'result'>;
}

export function dhtMetrics(metrics: Metrics): DhtMetrics {
  const byMethod: ('method' | 'result')[] = ['method', 'result'];
  const sent = metrics.counter('dmp_dht_calls_sent_total', 'DHT calls made.', byMethod);
  const received = metrics.counter('dmp_dht_calls_received_total', 'DHT calls taken.', byMethod);
  const lookups = metrics.counter('dmp_dht_lookups_total', 'Lookups in the DHT.', ['result']);
  const publishes = metrics.counter('dmp_dht_publishes_total', 'Own adverts sent out.', [
    'type',
    'result',
  ]);

  for (const method of METHODS) {
    for (const result of ['ok', 'refused', 'failed']) sent.inc({ method, result }, 0);
    received.inc({ method, result: 'ok' }, 0);
  }
  for (const result of ['ok', 'timeout', 'unanswered']) lookups.inc({ result }, 0);
  for (const type of ['presence', 'community', 'content']) {
    for (const result of ['ok', 'partial', 'failed']) publishes.inc({ type, result }, 0);
  }
  return { sent, received, lookups, publishes };
}
