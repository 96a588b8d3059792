// The wall clocks of real processes are stepped, as a wrong time server or a resumed VM would.
import { setTimeout } from 'node:timers/promises';
import { expect, it } from 'vitest';
import { DAY, HOUR } from '../../protocol/time.ts';
import { clusterEnvs, untilInSync } from '../support/cluster.ts';
import { missingFaketime, WallClock } from '../support/faketime.ts';
import type { Member } from '../support/fleet.ts';
import { describeUnless } from '../support/needs.ts';
import { nodeEnv, NXDOMAIN, OPERATOR_TOKEN, spawnNode } from '../support/node.ts';
import {
  BRISK,
  logged,
  newToken,
  stopAll,
  syncOf,
  untilAllServe,
  untilLogged,
  untilNewIdentity,
  untilVerified,
  writeAs,
  writeNames,
} from '../support/repairs.ts';
import { missingStock, spawnStock } from '../support/stock.ts';

const DISPUTE = 'refusing writes until the clock is right';

/** The first `stepped` members go by the clock, and the others by the machine's. */
async function clusterOn(clock: WallClock, count: number, stepped: number) {
  const envs = await clusterEnvs(count, BRISK);
  const nodes = await Promise.all(
    envs.map((env, member) => (member < stepped ? clock.spawnNode(env) : spawnNode(env))),
  );
  await untilVerified(nodes);
  return nodes;
}

/** Steps the clock, and checks by a node's `Date` header that the step has reached it. */
async function step(clock: WallClock, seconds: number, node: Member) {
  clock.setLead(seconds);
  const minutesAhead = async () => {
    const { headers } = await node.request('GET', '/health');
    return (Date.parse(headers.get('date')) - Date.now()) / 60_000;
  };
  await expect.poll(minutesAhead).toBeCloseTo(seconds / 60, 0);
}

async function expectDisputed(node: Member, problem: RegExp) {
  const json = { value: 'x', ttl: 300 };
  const write = await node.request('POST', '/v1/records/a.mesh.test', {
    json,
    token: OPERATOR_TOKEN,
  });
  expect(write).toMatchObject({ status: 503, text: expect.stringMatching(problem) });
  expect(await node.request('GET', '/health')).toMatchObject({
    status: 503,
    json: { clock: 'disputed', reason: expect.stringMatching(problem) },
  });
  expect(await syncOf(node)).toMatchObject({ clockDisputed: true, caughtUp: false });
  expect(await node.metric('dmp_clock_disputed')).toBe(1);
  await untilLogged(node, DISPUTE, { level: 'error', problem: expect.stringMatching(problem) });
}

describeUnless(missingFaketime(), 'a clock that is stepped back an hour', () => {
  it('does not hold up replication in a quiet cluster', async () => {
    const clock = new WallClock();
    const nodes = await clusterOn(clock, 2, 2);
    await step(clock, -HOUR, nodes[0]);
    // The long polls that were open during the step end with nothing, and the next waits begin.
    await setTimeout(1500);

    for (const [index, writer] of nodes.entries()) {
      await untilAllServe(nodes, await writeNames(writer, `from-${index}`, 2));
    }
    const token = await newToken(nodes[0], 'alice');
    await expect.poll(() => writeAs(nodes[1], token)).toBe(201);
    await untilVerified(nodes);
    expect(nodes.flatMap((node) => logged(node, DISPUTE))).toEqual([]);
    expect(await nodes[0].metric('dmp_sync_lag_seconds{peer="n1"}')).toBe(0);
  });

  it('makes a member refuse writes and say why, if the others dispute it', async () => {
    const clock = new WallClock();
    const nodes = await clusterOn(clock, 3, 1);
    const [late, ...others] = nodes;
    clock.setLead(-HOUR);
    await expectDisputed(late, /clock is 3600 s behind/);
    expect(await late.metric('dmp_clock_offset_seconds{peer="n1"}')).toBeCloseTo(-HOUR, -1);

    // The others take writes as before, and it goes on reading them.
    await untilAllServe(nodes, await writeNames(others[0], 'meanwhile', 2));
    expect(others.flatMap((node) => logged(node, DISPUTE))).toEqual([]);

    clock.setLead(0);
    await untilAllServe(nodes, await writeNames(late, 'after', 2, 300));
    await untilLogged(late, 'the clock is no longer disputed');
    await untilVerified(nodes);
    for (const node of nodes) expect(await node.txt('a.mesh.test')).toEqual(NXDOMAIN);
  });
});

describeUnless(missingFaketime(), 'a clock that is 25 hours ahead for 5 s', () => {
  async function leap(clock: WallClock, node: Member, meanwhile?: () => Promise<void>) {
    const over = setTimeout(5000);
    await step(clock, 25 * HOUR, node);
    await Promise.all([over, meanwhile?.()]);
    clock.setLead(0);
  }

  it('costs a member no record, and it denies none meanwhile', async () => {
    const clock = new WallClock();
    const nodes = await clusterOn(clock, 3, 1);
    const [early, sibling] = nodes;
    const names = await writeNames(sibling, 'before', 40);
    await untilAllServe(nodes, names);

    await leap(clock, early, async () => {
      await expectDisputed(early, /clock is 90000 s ahead of/);
      expect(await early.txt(names[0])).toEqual({ rcode: 'SERVFAIL' });
      const read = await early.request('GET', `/v1/records/${names[0]}`, { token: OPERATOR_TOKEN });
      expect(read.status).toBe(503);
      names.push(...(await writeNames(sibling, 'meanwhile', 5)));
    });
    await untilAllServe(nodes, names);
    await untilLogged(early, 'the clock is no longer disputed');
    await untilVerified(nodes);
  });

  it('costs no record when no one can dispute it: on a single node, or on all members', async () => {
    const clock = new WallClock();
    const [single, members] = await Promise.all([
      clock.spawnNode(nodeEnv(BRISK)),
      clusterOn(clock, 2, 2),
    ]);
    const nodes = [single, ...members];
    const names = await writeNames(single, 'before', 40);
    await writeNames(members[0], 'before', 40);
    await untilAllServe(nodes, names);

    await leap(clock, single);
    await untilAllServe(nodes, names);
    await untilVerified(members);

    // They are on disk too.
    await stopAll(nodes);
    await untilAllServe(await Promise.all(nodes.map(({ env }) => spawnNode(env))), names);
  });
});

describeUnless(missingFaketime() ?? missingStock(), 'a write that was made a day ahead', () => {
  it('holds up neither its own delete nor later writes, even at a stock member', async () => {
    const [first, second, third] = await clusterEnvs(3, BRISK);
    const clock = new WallClock();
    clock.setLead(DAY);
    // With its siblings down, no one disputes its clock.
    const writer = await clock.spawnNode(first);
    const [future] = await writeNames(writer, 'future', 1);
    clock.setLead(0);

    const [sibling, stock] = await Promise.all([spawnNode(second), spawnStock(third)]);
    await untilAllServe([sibling], [future]);
    expect(await writer.delete(future, future)).toBe(204);
    const later = await writeNames(writer, 'later', 2);
    await expect.poll(() => sibling.txt(future)).toEqual(NXDOMAIN);
    await untilAllServe([sibling, stock], later);
    await untilNewIdentity(writer, 'rewound');
    await untilInSync([writer, sibling]);

    // Stock gets this from the writer's own log, and not by way of the sibling.
    await stopAll([sibling]);
    await untilAllServe([stock], await writeNames(writer, 'last', 2));
    expect(await writer.txt(future)).toEqual(NXDOMAIN);
  });
});
