import { describe, expect, it, onTestFinished } from 'vitest';
import { ReplicaGroup } from '../../../node/db/replicas/group.ts';
import { LeaderReport } from '../../../node/db/replicas/leader-report.ts';
import { whileLeading } from '../../../node/db/replicas/replicas.ts';
import { Notifier } from '../../../runtime/tasks.ts';
import { FakeClock } from '../../support/clock.ts';
import { recordingLog } from '../../support/log.ts';

const { log } = recordingLog();

/** Two replicas whose sessions carry every message to both. The first leads. */
async function pair(read: () => Promise<void>) {
  const clock = new FakeClock();
  const listeners = [];
  const groups = [true, false].map((leads) => {
    const openSession = async ({ onMessage }) => {
      listeners.push(onMessage);
      const send = async (text) => listeners.forEach((listener) => listener(text));
      return { send, tryToLead: async () => leads, close() {} };
    };
    return new ReplicaGroup({ clock, log, openSession, database: { setUnavailable() {} } });
  });
  for (const group of groups) {
    await group.join(new Map([['topic', read]]));
    onTestFinished(() => group.leave());
  }
  const [writer, reader] = groups;
  const announcement = { done: false };
  void writer.announce('topic').then(() => (announcement.done = true));
  return { clock, writer, reader, announcement };
}

describe('an announcement', () => {
  it('waits until the other replica has read', async () => {
    let finish;
    const { clock, announcement } = await pair(() => new Promise((resolve) => (finish = resolve)));
    await clock.advance(500);
    expect(announcement.done).toBe(false);
    finish();
    await clock.advance(0);
    expect(announcement.done).toBe(true);
  });

  it('waits a second at most', async () => {
    const { clock, announcement } = await pair(() => new Promise(() => {}));
    await clock.advance(1000);
    expect(announcement.done).toBe(true);
  });

  it('does not wait for a replica that has left', async () => {
    const { clock, writer, reader, announcement } = await pair(() => new Promise(() => {}));
    await reader.leave();
    await clock.advance(0);
    expect([announcement.done, writer.others]).toEqual([true, []]);
  });
});

it.each([3600_000, -3600_000])(
  'replicas are timed out by a clock that a step of %i ms leaves alone',
  async (step) => {
    const { clock, writer, reader } = await pair(async () => {});
    await clock.advance(0);
    clock.shiftDate(step);
    expect(writer.others).toEqual([reader.id]);
    clock.leap(5000);
    expect(writer.others).toEqual([]);
  },
);

it('workers run only while their replica leads', async () => {
  const clock = new FakeClock();
  const replicas = { isLeader: false, changes: new Notifier() };
  let running = 0;
  const worker = async (signal) => {
    running++;
    await clock.sleep(Infinity, signal);
    running--;
  };
  const stop = new AbortController();
  const task = whileLeading(replicas, [worker])(stop.signal);
  for (const isLeader of [false, true, false, true]) {
    Object.assign(replicas, { isLeader }).changes.notify();
    await clock.advance(0);
    expect(running).toBe(Number(isLeader));
  }
  stop.abort();
  await task;
  expect(running).toBe(0);
});

it('a report counts only while its author runs', async () => {
  const database = { getMeta: async () => JSON.stringify({ author: 'old', report: 'caught up' }) };
  const replicas = { isLeader: false, others: ['old'] };
  const adopted = [];
  const reporter = { adopt: (report) => adopted.push(report) };
  const shared = new LeaderReport({ database, replicas }, 'topic', reporter);
  await shared.refresh();
  replicas.others = ['new'];
  await shared.refresh();
  expect(adopted).toEqual(['caught up', undefined]);
});
