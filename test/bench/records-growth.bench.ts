import { it } from 'vitest';
import { nodeEnv } from '../support/node.ts';
import { dnsperf, hits, misses } from './dnsperf.ts';
import { record } from './figures.ts';
import { Growth, timedStart } from './growth.ts';
import { bytesOfMail, expectMail, ROOMY, storeMail } from './mail.ts';
import { bareNodeBytes, MIB } from './memory.ts';
import { describeOnRig, residentBytes } from './rig.ts';
import { loadWithWrites, WRITES_IN_LOAD } from './writes.ts';

const [FEW, MANY] = [100_000, 1_000_000];

async function nodeHolding(count: number) {
  const env = await nodeEnv(ROOMY);
  await storeMail(env, count);
  const node = await timedStart(env);
  await expectMail(node, count);
  return Object.assign(node, { count });
}

describeOnRig('ten times the records', ['dnsperf', 'wrk'], () => {
  it('cost about the same for each operation, and at most ten times the memory and start-up', async () => {
    const growth = new Growth('records', await nodeHolding(FEW), await nodeHolding(MANY));
    growth.recordSize('Start-up', 's', ({ startSeconds }) => startSeconds);
    await growth.recordTime('A DNS hit', (node) => dnsperf(node.dnsPort, hits(node.count)));
    await growth.recordTime('A DNS miss', (node) => dnsperf(node.dnsPort, misses()));

    // After the queries, so that it is the memory of a node at work.
    growth.recordSize('Memory', 'MiB', ({ pid }) => residentBytes(pid) / MIB);
    const idleAllowance = 2.5 * (await bareNodeBytes());
    for (const { count, pid } of [growth.few, growth.many]) {
      const value = (idleAllowance + 2 * bytesOfMail(count)) / MIB;
      record({
        work: `Memory with ${count.toLocaleString('en')} records`,
        unit: 'MiB',
        ours: residentBytes(pid) / MIB,
        baseline: { name: '2.5× bare Node + 2× records', value },
        atMost: 1,
      });
    }

    await growth.recordTime('A write', (node, round) =>
      loadWithWrites(node, MANY + round * WRITES_IN_LOAD),
    );
  });
});
