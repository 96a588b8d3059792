import { it } from 'vitest';
import { nodeEnv } from '../support/node.ts';
import { dnsperf, hits, misses } from './dnsperf.ts';
import { record } from './figures.ts';
import { bytesOfMail, expectMail, ROOMY, storeMail } from './mail.ts';
import { bareNodeBytes, MIB } from './memory.ts';
import { describeOnRig, inTurns, pinnedNode, residentBytes } from './rig.ts';
import { loadWithWrites, WRITES_IN_LOAD } from './writes.ts';

const [FEW, MANY] = [100_000, 1_000_000];
const SECONDS = 3;
/** Ten times the data may cost this much more for each operation, since less of it is in caches. */
const ABOUT_LEVEL = 1.25;

async function nodeHolding(count: number) {
  const env = await nodeEnv(ROOMY);
  await storeMail(env, count);
  const startedAt = performance.now();
  const node = await pinnedNode(env);
  const startSeconds = (performance.now() - startedAt) / 1000;
  await expectMail(node, count);
  return Object.assign(node, { count, startSeconds });
}

function recordGrowth(what: string, unit: string, { few, many }, atMost: number) {
  const baseline = { name: '100,000 records', value: few };
  record({ work: `${what}, 1,000,000 records`, unit, ours: many, baseline, atMost });
}

describeOnRig('ten times the records', ['dnsperf', 'wrk'], () => {
  it('cost about the same for each operation, and at most ten times the memory and start-up', async () => {
    const nodes = { few: await nodeHolding(FEW), many: await nodeHolding(MANY) };
    const { few, many } = nodes;
    recordGrowth('Start-up', 's', { few: few.startSeconds, many: many.startSeconds }, MANY / FEW);

    async function recordTime(what: string, rateOf: (node, round: number) => Promise<number>) {
      const times = await inTurns(nodes, async (node, round) => 1e6 / (await rateOf(node, round)));
      recordGrowth(what, 'µs', times, ABOUT_LEVEL);
    }
    await recordTime('A DNS hit', ({ dnsPort, count }) => dnsperf(dnsPort, hits(count), SECONDS));
    await recordTime('A DNS miss', ({ dnsPort }) => dnsperf(dnsPort, misses(), SECONDS));

    // After the queries, so that it is the memory of a node at work.
    const [fewMiB, manyMiB] = [few, many].map(({ pid }) => residentBytes(pid) / MIB);
    recordGrowth('Memory', 'MiB', { few: fewMiB, many: manyMiB }, MANY / FEW);
    const idleAllowance = 2.5 * (await bareNodeBytes());
    for (const { count, pid } of [few, many]) {
      const value = (idleAllowance + 2 * bytesOfMail(count)) / MIB;
      record({
        work: `Memory with ${count.toLocaleString('en')} records`,
        unit: 'MiB',
        ours: residentBytes(pid) / MIB,
        baseline: { name: '2.5× bare Node + 2× records', value },
        atMost: 1,
      });
    }

    await recordTime('A write', (node, round) =>
      loadWithWrites(node, MANY + round * WRITES_IN_LOAD),
    );
  });
});
