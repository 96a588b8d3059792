import type { Counter } from 'prom-client';
import type { Metrics } from '../../metrics.ts';

export type Counters = Record<
  'packets' | 'lookups' | 'records' | 'publishes' | 'proofsSent' | 'proofsReceived',
  Counter<'result'>
> & { merges: Counter<'rule'> };

export function rendezvousCounters(metrics: Metrics): Counters {
  function counter(name: string, help: string, results: string[]): Counter<'result'> {
    const made = metrics.counter(`dmp_rendezvous_${name}_total`, help, ['result']);
    for (const result of results) made.inc({ result }, 0);
    return made;
  }

  const merges = metrics.counter('dmp_rendezvous_merges_total', 'Merges begun.', ['rule']);
  for (const rule of ['bubble', 'overlap']) merges.inc({ rule }, 0);
  return {
    packets: counter('packets', 'UDP packets of the BitTorrent DHT.', ['sent', 'received']),
    lookups: counter('lookups', "Reads of one minute's records.", ['ok', 'failed']),
    records: counter('records', 'Records read.', ['accepted']),
    publishes: counter('publishes', 'Attempts to publish.', ['ok', 'limited', 'failed']),
    proofsSent: counter('proofs_sent', 'Exchanges begun by this node.', ['ok', 'failed']),
    proofsReceived: counter('proofs_received', 'Exchanges begun by others.', ['ok', 'refused']),
    merges,
  };
}
