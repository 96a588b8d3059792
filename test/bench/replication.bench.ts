import { randomInt } from 'node:crypto';
import { setTimeout } from 'node:timers/promises';
import { expect, it } from 'vitest';
import { clusterEnvs, untilInSync } from '../support/cluster.ts';
import type { Env, NodeClient } from '../support/node.ts';
import { record } from './figures.ts';
import { countRecords, expectMail, mailRecord, postMail, range, TTL } from './mail.ts';
import { percentile } from './report.ts';
import { describeOnRig, pinnedNode, pinnedStock } from './rig.ts';

const ROWS = 20_000;
/** Stock pulls every ten seconds, so its writes are spread over that long. */
const SPREAD_MS = 10_000;
const WRITES = 20;
/** Stock would take a quarter of an hour over all the rows, at an even pace. */
const STOCK_PATIENCE_MS = 30_000;

const NO_GOSSIP = { DMP_HEARTBEAT_ENABLED: '0' };
const stock = (env: Env) => pinnedStock(env, '0.7.5');

async function timeToReachAll(members: NodeClient[], index: number) {
  const { name, value } = mailRecord(index);
  const startedAt = performance.now();
  expect(await members[index % members.length].put(name, value, { ttl: TTL })).toBe(201);
  for (const member of members) {
    while ((await member.txt(name))[0] !== value) {
      const waited = performance.now() - startedAt;
      expect(waited, 'the write never arrived').toBeLessThan(60_000);
      // Asking more often than this would load the members, and measure no better.
      await setTimeout(waited / 20);
    }
  }
  return performance.now() - startedAt;
}

async function medianTimeToReachAll(members: NodeClient[]) {
  const times = range(WRITES).map(async (index) => {
    await setTimeout((index * SPREAD_MS) / WRITES + randomInt(100));
    return timeToReachAll(members, index);
  });
  return percentile(await Promise.all(times), 50);
}

/** Rows a second, from the moment that the new member's process is started. */
async function catchUp(launch: (env: Env) => Promise<NodeClient>, patienceMs: number) {
  const [first, second] = await clusterEnvs(2, NO_GOSSIP);
  await postMail(await launch(first), ROWS);

  const startedAt = performance.now();
  const newcomer = await launch(second);
  const latest = { rows: 0, ms: 0 };
  while (latest.rows < ROWS && performance.now() - startedAt < patienceMs) {
    const rows = await countRecords(newcomer);
    if (rows > latest.rows) Object.assign(latest, { rows, ms: performance.now() - startedAt });
    await setTimeout(50);
  }
  return { newcomer, rows: latest.rows, perSecond: (1000 * latest.rows) / latest.ms };
}

describeOnRig('replication at its defaults', [], () => {
  it("takes a write to all three members in a fiftieth of stock's time", async () => {
    const members = await Promise.all((await clusterEnvs(3, NO_GOSSIP)).map(pinnedNode));
    await untilInSync(members);
    const ours = await medianTimeToReachAll(members);
    const value = await medianTimeToReachAll(
      await Promise.all((await clusterEnvs(3, NO_GOSSIP)).map(stock)),
    );
    const baseline = { name: 'stock 0.7.5', value };
    record({ work: 'A write reaching three members', unit: 'ms', ours, baseline, atMost: 1 / 50 });
  });

  it("fills a new member at a hundred times stock's rate", async () => {
    const ours = await catchUp(pinnedNode, 60_000);
    expect(ours.rows).toBeGreaterThanOrEqual(ROWS);
    await expectMail(ours.newcomer, ROWS);
    const theirs = await catchUp(stock, STOCK_PATIENCE_MS);
    record({
      work: 'A new member catching up on 20,000 rows',
      unit: 'rows/s',
      ours: ours.perSecond,
      baseline: { name: 'stock 0.7.5', value: theirs.perSecond },
      atLeast: 100,
    });
  });
});
