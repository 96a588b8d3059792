import { describe, expect, it } from 'vitest';
import { Supervisor } from '../../../cli/up/supervisor.ts';
import { STEPS } from '../../support/clock-steps.ts';
import { FakeClock } from '../../support/clock.ts';

const LAUNCH = { settings: { DMP_NODE_ID: 'a' }, keyFile: Buffer.from('key') };

function supervising() {
  const clock = new FakeClock();
  const message: string[] = [];
  const processes: { pid: number; exitDescription: string | undefined }[] = [];
  const start = () => {
    const process = {
      pid: processes.length + 1,
      exitDescription: undefined as string | undefined,
      stop: async () => void (process.exitDescription = 'stopped'),
    };
    processes.push(process);
    return process;
  };
  const crash = () => processes.forEach((process) => (process.exitDescription = 'exited with 1'));
  return {
    supervisor: new Supervisor({ start, clock, announce: (text) => message.push(text) }),
    clock,
    message,
    processes,
    crash,
  };
}

describe('a supervisor', () => {
  it('restarts a node only when its settings or key change', async () => {
    const { supervisor, processes } = supervising();
    await supervisor.ensure(LAUNCH);
    await supervisor.ensure({ ...LAUNCH, keyFile: Buffer.from('key') });
    await supervisor.ensure({ ...LAUNCH, keyFile: Buffer.from('other') });
    expect(processes.map(({ exitDescription }) => exitDescription)).toEqual(['stopped', undefined]);
  });

  it.each(STEPS)('waits its usual time to restart, with the date set $step', async ({ stepMs }) => {
    const { supervisor, clock, crash } = supervising();
    await supervisor.ensure(LAUNCH);
    crash();
    await supervisor.ensure(LAUNCH);
    clock.shiftDate(stepMs);
    await supervisor.ensure(LAUNCH);
    expect(supervisor.pid).toBeUndefined();
    clock.leap(500);
    await supervisor.ensure(LAUNCH);
    expect(supervisor.pid).toBe(2);
  });

  it('slows down in a crash loop, and is quick again after a long run', async () => {
    const { supervisor, clock, message, processes, crash } = supervising();
    const tick = async (ms: number) => {
      await supervisor.ensure(LAUNCH);
      await clock.advance(ms);
    };
    for (let elapsed = 0; elapsed < 20_000; elapsed += 100) {
      await tick(100);
      crash();
    }
    expect(processes).toHaveLength(6);
    expect(message[0]).toBe('exited with 1; starting it again');

    await tick(30_000);
    await tick(60_000);
    crash();
    await tick(500);
    expect(supervisor.pid).toBeUndefined();
    await tick(0);
    expect(supervisor.pid).toBe(8);
  });
});
