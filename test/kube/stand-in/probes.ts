import { get } from 'node:http';
import type { Container, Probe } from '../../../operator/api/builtin.ts';
import { systemClock as clock } from '../../../protocol/clock.ts';

export interface ProbeListener {
  onReady: (ready: boolean) => void;
  onDead: () => void;
}

/** Runs a container's probes until the signal is aborted. */
export async function probe(
  container: Container,
  address: string,
  { onReady, onDead }: ProbeListener,
  signal: AbortSignal,
): Promise<void> {
  /** Gives a verdict whenever a threshold is reached. A missing probe passes, once. */
  async function* verdicts(spec: Probe | undefined): AsyncGenerator<boolean> {
    if (!spec) {
      yield true;
      return;
    }
    const { periodSeconds = 10, successThreshold = 1, failureThreshold = 3 } = spec;
    await clock.sleep((spec.initialDelaySeconds ?? 0) * 1000, signal);
    let streak = { passed: false, length: 0 };
    for (;;) {
      const passed = await ask(spec, container, address);
      if (signal.aborted) return;
      streak = { passed, length: passed === streak.passed ? streak.length + 1 : 1 };
      if (streak.length === (passed ? successThreshold : failureThreshold)) yield passed;
      await clock.sleep(periodSeconds * 1000, signal);
    }
  }

  async function watchReadiness(): Promise<void> {
    for await (const ready of verdicts(container.readinessProbe)) onReady(ready);
  }

  async function watchLiveness(): Promise<void> {
    for await (const alive of verdicts(container.livenessProbe)) if (!alive) onDead();
  }

  const startup = await verdicts(container.startupProbe).next();
  if (startup.done) return;
  if (startup.value) await Promise.all([watchReadiness(), watchLiveness()]);
  else onDead();
}

function ask(
  { httpGet, timeoutSeconds = 1 }: Probe,
  { ports }: Container,
  host: string,
): Promise<boolean> {
  const port = ports?.find(({ name }) => name === httpGet?.port)?.containerPort ?? httpGet?.port;
  const signal = AbortSignal.timeout(timeoutSeconds * 1000);
  return new Promise((resolve) => {
    const request = get({ host, port, path: httpGet?.path, agent: false, signal }, (response) => {
      resolve((response.resume().statusCode ?? 500) < 400);
    });
    request.on('error', () => resolve(false));
  });
}
