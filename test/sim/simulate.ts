// One run: a cluster under requests and faults, and then a minute in which it must converge.
import { divergences, Watch } from './checks.ts';
import { sendRequest } from './clients.ts';
import { seedEntropy } from './entropy.ts';
import { chooseFaults, endFaults, start } from './faults.ts';
import { World } from './world.ts';

const STEPS = 32;
const CONVERGENCE_SECONDS = 60;
/** Requests that race, requests in turn, and now and then a quiet spell. */
const PAUSES_MS: [number, number][] = [
  [8, 10],
  [10, 300],
  [5, 2000],
  [1, 25_000],
];

/** Gives the trace, and the first promise that was broken, if one was. */
export async function simulate(seed: number) {
  const restoreEntropy = seedEntropy(seed);
  const world = new World(seed);
  try {
    const violation = (await runFaults(world)) ?? (await converge(world));
    return { violation, trace: world.trace };
  } finally {
    await world.close();
    restoreEntropy();
  }
}

async function runFaults(world: World) {
  const { timeline, random } = world;
  const size = world.pick([3, 3, 3, 3, 3, 4, 4, 5]);
  world.list(Array.from({ length: size }, () => world.newMember()));
  for (const member of world.members) await start(world, member);
  const strike = chooseFaults(world);
  const watch = new Watch(world);

  for (let step = 0; step < STEPS; step++) {
    if (random() < 0.3) await strike();
    else sendRequest(world);
    if (random() < 0.2) {
      const { disk, snapshots } = world.pick(world.members);
      snapshots.push(disk.snapshot());
    }
    await timeline.advance(world.pickWeighted(PAUSES_MS));
    const violation = world.violations[0] ?? watch.violations().next().value;
    if (violation) return violation;
  }
  return undefined;
}

async function converge(world: World) {
  await endFaults(world);
  let divergence: string | undefined;
  for (let second = 0; second < CONVERGENCE_SECONDS; second += 2) {
    await world.timeline.advance(2000);
    divergence = world.violations[0] ?? divergences(world).next().value;
    if (!divergence) break;
  }
  return divergence;
}

export function replayHint(seed: number) {
  return `replay it with \`make sim SEED=${seed}\``;
}
