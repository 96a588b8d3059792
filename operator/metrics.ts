import { collectDefaultMetrics, Counter, Histogram, Registry } from 'prom-client';

export class OperatorMetrics {
  readonly registry = new Registry();

  readonly apiRequests = new Counter({
    name: 'dmp_operator_api_requests_total',
    help: 'Requests to the Kubernetes API. The code is "none" when there was no answer.',
    labelNames: ['method', 'resource', 'code'],
    registers: [this.registry],
  });

  readonly passes = new Counter({
    name: 'dmp_operator_reconciles_total',
    help: 'Passes over a resource.',
    labelNames: ['kind', 'result'],
    registers: [this.registry],
  });

  readonly passDuration = new Histogram({
    name: 'dmp_operator_reconcile_duration_seconds',
    help: 'How long a pass over a resource took.',
    labelNames: ['kind'],
    buckets: [0.01, 0.05, 0.25, 1, 5, 30],
    registers: [this.registry],
  });

  constructor() {
    collectDefaultMetrics({ register: this.registry });
  }
}
