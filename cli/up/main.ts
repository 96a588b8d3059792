// `dmp up`: a polling reconcile loop that runs the resources in YAML files as local processes.

import { loadSqlite } from '../../node/db/sqlite-driver.ts';
import { messageOf } from '../../protocol/parsed.ts';
import { withCleanup } from '../../runtime/cleanup.ts';
import { systemClock } from '../../runtime/clock.ts';
import { printable } from '../output.ts';
import { type Fleet, withCredentials } from './credentials.ts';
import { type Definition, parseDefinition } from './definition.ts';
import { LocalDirectory } from './directory.ts';
import { firstMessage } from './first-message.ts';
import { outsideRouters } from './local-spec.ts';
import { Runner } from './runner.ts';
import { Sources } from './sources.ts';
import { StateFolder } from './state.ts';
import { summary } from './summary.ts';

const UNSETTLED_TICK_MS = 200;
const SETTLED_TICK_MS = 1000;

export interface UpOptions {
  file: string[];
  state: string;
  stopAfterSeconds?: number;
}

export async function up(options: UpOptions, signal: AbortSignal): Promise<void> {
  const clock = systemClock;
  const stopAt = clock.monotonicNow() + (options.stopAfterSeconds ?? Infinity) * 1000;
  const sources = await Sources.open(options.file);
  const definition = parseDefinition(sources.current);
  // Fail now if SQLite cannot load, or every node would crash and be restarted for ever.
  loadSqlite();
  const state = new StateFolder(options.state);
  const runner = new Runner(state, clock, announce);
  const directory = new LocalDirectory(clock);

  async function run(): Promise<void> {
    let fleet = open(definition, state);
    announce(`Starting. Keys, data and logs are in ${options.state}. Ctrl-C stops every node.`);
    let shown = { sections: [] as string[], problems: [] as string[] };
    while (!signal.aborted && clock.monotonicNow() < stopAt) {
      if (await sources.refresh()) fleet = afterEdit(sources, state) ?? fleet;
      const { nodes, settled, problems } = await runner.reconcile(fleet, signal);

      const sections = settled
        ? [
            await directory.follow(nodes),
            summary(fleet.clusters, nodes),
            firstMessage(nodes, state),
          ].filter((section) => section !== undefined)
        : shown.sections;
      const changed = sections.filter((section) => !shown.sections.includes(section));
      if (changed.length > 0) console.log(changed.join('\n'));
      problems.filter((problem) => !shown.problems.includes(problem)).forEach(announce);
      shown = { sections, problems };
      await clock.sleep(settled ? SETTLED_TICK_MS : UNSETTLED_TICK_MS, signal);
    }
  }

  async function stop(): Promise<void> {
    await directory.stop();
    await runner.stopAllBut([]);
    state.unlock();
  }

  state.lock();
  await withCleanup(run, stop);
  announce('Stopped.');
}

function open(definition: Definition, state: StateFolder): Fleet {
  const fleet = withCredentials(definition, state);
  for (const document of definition.skipped) announce(`Skipping the ${document}.`);
  for (const problem of definition.inadmissible) announce(`Kubernetes would refuse ${problem}`);
  if (fleet.nodes.some(({ spec }) => !spec.storage.sqlite)) {
    announce('On one machine every node uses SQLite, whatever its storage says.');
  }
  const routers = new Set(fleet.nodes.flatMap(({ spec }) => outsideRouters(spec.discovery)));
  if (routers.size > 0) {
    announce(`To reach ${[...routers].join(', ')}, rendezvous has a UDP socket beyond loopback.`);
  }
  return fleet;
}

function afterEdit(sources: Sources, state: StateFolder): Fleet | undefined {
  try {
    const fleet = open(parseDefinition(sources.current), state);
    announce('Applying the edit.');
    return fleet;
  } catch (error) {
    announce(`The edit was not applied, and the nodes run as before:\n${messageOf(error)}`);
    return undefined;
  }
}

function announce(message: string): void {
  console.error(message.split('\n').map(printable).join('\n'));
}
