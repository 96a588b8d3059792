// No label takes a value that a stranger chooses.
import { Counter, Gauge, Histogram, Registry } from 'prom-client';

/** A counter with one label, for where even finding prom-client's series would cost too much. */
export class Tally {
  readonly series = new Map<string, { count: number }>();

  add(value: string, count = 1): void {
    const series = this.series.get(value);
    if (series) series.count += count;
    else this.series.set(value, { count });
  }
}

export class Metrics {
  readonly registry = new Registry();

  readonly httpRequests = this.counter('dmp_http_requests_total', 'HTTP requests.', [
    'method',
    'status',
  ]);
  readonly dnsQueries = this.tally('dmp_dns_queries_total', 'DNS queries and updates.', 'outcome');
  readonly writes = this.counter('dmp_writes_total', 'Changes to records that clients asked for.', [
    'via',
    'result',
  ]);
  readonly registrations = this.counter('dmp_registrations_total', 'Attempts to register.', [
    'result',
  ]);
  readonly syncRows = this.counter('dmp_sync_rows_total', 'New rows that siblings offered.', [
    'result',
  ]);
  readonly sent = this.counter('dmp_heartbeats_sent_total', 'Pings sent.', ['result']);
  readonly received = this.counter('dmp_heartbeats_received_total', 'Pings received.', ['result']);
  readonly gossipBytes = this.counter('dmp_gossip_bytes_total', 'Bodies of pings and replies.', [
    'direction',
  ]);
  readonly badDescriptors = this.counter(
    'dmp_descriptors_refused_total',
    'Descriptors and signed lists that did not verify.',
    ['reason'],
  );
  readonly policyRefusals = this.counter(
    'dmp_policy_refusals_total',
    'Heartbeats that the policy refused.',
    ['reason'],
  );

  readonly roundDuration = new Histogram({
    name: 'dmp_gossip_round_duration_seconds',
    help: 'Time until the last ping of a round has ended.',
    buckets: [0.01, 0.05, 0.25, 1, 5, 10, 30],
    registers: [this.registry],
  });

  readonly lastGossip = new Gauge({
    name: 'dmp_gossip_last_success_timestamp_seconds',
    help: 'When a peer last answered; 0 if none has.',
    registers: [this.registry],
  });

  constructor() {
    // A series that first appears at 1 hides that increase from rate().
    for (const result of ['ok', 'rejected', 'failed', 'blocked']) this.sent.inc({ result }, 0);
    for (const result of ['kept', 'refused', 'deferred']) this.syncRows.inc({ result }, 0);
    for (const outcome of ['noerror', 'nxdomain', 'servfail']) this.dnsQueries.add(outcome, 0);
    for (const direction of ['sent', 'received']) this.gossipBytes.inc({ direction }, 0);
    for (const reason of ['policy-differs', 'policy-missing']) {
      this.policyRefusals.inc({ reason }, 0);
    }
    this.badDescriptors.inc({ reason: 'bad-signature' }, 0);
    this.received.inc({ result: 'accepted' }, 0);
    this.writes.inc({ via: 'http', result: 'ok' }, 0);
    this.registrations.inc({ result: 'ok' }, 0);
    this.httpRequests.inc({ method: 'GET', status: 200 }, 0);
  }

  /** A gauge that is read when it is scraped. */
  gauge(name: string, help: string, read: () => number): void {
    const gauge: Gauge = new Gauge({ name, help, registers: [], collect: () => gauge.set(read()) });
    this.registry.registerMetric(gauge);
  }

  /** Like `gauge`, with a series for each value of one label. */
  gauges(name: string, help: string, label: string, read: () => [string, number][]): void {
    const collect = (): void => {
      gauge.reset();
      for (const [value, reading] of read()) gauge.set({ [label]: value }, reading);
    };
    const gauge: Gauge = new Gauge({ name, help, labelNames: [label], registers: [], collect });
    this.registry.registerMetric(gauge);
  }

  tally(name: string, help: string, label: string): Tally {
    const tally = new Tally();
    const collect = (): void => {
      counter.reset();
      for (const [value, { count }] of tally.series) counter.inc({ [label]: value }, count);
    };
    const registers = [this.registry];
    const counter: Counter = new Counter({ name, help, labelNames: [label], registers, collect });
    return tally;
  }

  counter<Label extends string>(name: string, help: string, labelNames: Label[]): Counter<Label> {
    return new Counter({ name, help, labelNames, registers: [this.registry] });
  }
}
