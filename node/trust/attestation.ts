import type { AttestationConfig } from '../config/trust.ts';
import type { Gossip } from '../gossip/gossip.ts';
import type { Metrics } from '../metrics.ts';
import type { VerdictTable } from '../store/verdict-table.ts';
import { every, type Runtime, type Task } from '../tasks.ts';
import { watchFile } from '../watched-file.ts';
import { Challenger, namedSubjects } from './challenger.ts';
import { ExpectedBuilds } from './expected-builds.ts';
import { isFraud, type Result, RESULTS } from './verdicts.ts';

const TICK_MS = 1000;

export interface AttestationDeps extends Runtime {
  gossip: Gossip;
  verdicts: VerdictTable;
  metrics: Metrics;
}

export interface Attestation {
  expected: ExpectedBuilds;
  verdicts: VerdictTable;
  /** For the one replica that leads. */
  workers: Task[];
  tasks: Task[];
}

export async function openAttestation(
  deps: AttestationDeps,
  settings: AttestationConfig & { maxPeers: number },
): Promise<Attestation> {
  const { gossip, verdicts, metrics } = deps;
  const expected = new ExpectedBuilds(settings.builds);
  const tasks: Task[] = [];
  if (settings.buildsFile) {
    const load = (text: string): void => expected.load(text);
    const file = { setting: 'DMP_ATTESTATION_BUILDS_FILE', path: settings.buildsFile, load };
    tasks.push(await watchFile(file, deps));
  }

  const results = metrics.counter('dmp_attestations_total', 'Challenges sent.', ['result']);
  for (const result of RESULTS) results.inc({ result }, 0);
  metrics.gauge('dmp_attestation_expected_builds', 'Hashes expected.', () => expected.all.length);
  // Strangers are left out, so that they cannot page anyone.
  metrics.gauges('dmp_fraud_alerts', 'Members and seeds that fail challenges.', 'role', () => {
    const failing = namedSubjects(gossip).filter(({ peer }) => isFraud(verdicts.get(peer.id)));
    return ['member', 'seed'].map((role) => [
      role,
      failing.filter(({ target }) => target.role === role).length,
    ]);
  });

  const count = (result: Result): void => results.inc({ result });
  const challenger = new Challenger({ ...deps, expected, count }, settings);
  const workers = [
    every(TICK_MS, 'challenge peers', deps, (signal) => challenger.challengeDue(signal)),
  ];
  return { expected, verdicts, workers, tasks };
}
