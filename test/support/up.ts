// `dmp up` as a user runs it, read through what it prints.
import { spawn } from 'node:child_process';
import { randomInt } from 'node:crypto';
import { once } from 'node:events';
import { mkdirSync, readFileSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { expect, onTestFinished } from 'vitest';
import { DMP } from './cli.ts';
import { scratchFolder } from './scratch.ts';

export const EXAMPLE = readFileSync('examples/cluster.yaml', 'utf8');

const ROW = /^(\S+) +(http:\S+) +(\S+) +(http:\S+) +(\d+)$/gm;
const NODES = ['mesh-0', 'mesh-1', 'mesh-2', 'solo'];

/** Runs that start at once would all find the same ports free, so each is given its own. */
function portOffsets() {
  const first = 40 + (Number(process.env.VITEST_POOL_ID ?? 0) % 8) * 60 + randomInt(15) * 4;
  return Object.fromEntries(NODES.map((name, index) => [name, String(first + index)]));
}

export function workspace(yaml = EXAMPLE, stateName = 'state') {
  const folder = scratchFolder();
  const file = join(folder, 'cluster.yaml');
  const state = join(folder, stateName);
  writeFileSync(file, yaml);
  mkdirSync(state);
  writeFileSync(join(state, 'port-offsets.json'), JSON.stringify(portOffsets()));
  return { file, state, args: ['up', '-f', file, '--state', state] };
}

/** Resolves once it has printed its summary. */
export async function startUp(args: string[], [program, ...first] = [process.execPath, DMP]) {
  // In a group of its own, as under a shell, so that a test can press Ctrl-C.
  const child = spawn(program, [...first, ...args, '--stop-after', '6m'], { detached: true });
  const output = { stdout: '', stderr: '' };
  child.stdout.on('data', (chunk) => (output.stdout += chunk));
  child.stderr.on('data', (chunk) => (output.stderr += chunk));
  const closed = once(child, 'close');
  onTestFinished(async () => {
    child.kill();
    await closed;
  });

  /** From the last summary that it printed. */
  const nodes = () =>
    [...(output.stdout.split(/^NODE/m).at(-1) ?? '').matchAll(ROW)].map(
      ([, name = '', http = '', dns = '', admin = '', pid]) => ({
        name,
        http,
        dns,
        admin,
        pid: Number(pid),
      }),
    );
  await expect.poll(() => output).toMatchObject({ stdout: expect.stringContaining('/metrics') });
  const key = /Key to pin: (\w+)/.exec(output.stdout)?.[1] ?? '';
  return { child, closed, output, nodes, key };
}

/** Suspends a process until the test ends, or until the returned function is called. */
export function suspend(pid: number) {
  let suspended = process.kill(pid, 'SIGSTOP');
  function resume() {
    if (suspended) process.kill(pid, 'SIGCONT');
    suspended = false;
  }
  onTestFinished(resume);
  return resume;
}

export async function statusOf({ admin }: { admin: string }) {
  return (await fetch(`${admin}/status`)).json();
}
