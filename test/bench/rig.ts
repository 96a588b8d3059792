// Servers run on one core, and whatever loads them on the other.
import { readFileSync } from 'node:fs';
import { availableParallelism } from 'node:os';
import { fileURLToPath } from 'node:url';
import { expect } from 'vitest';
import { DMP, run } from '../support/cli.ts';
import { describeUnless, missingProgram } from '../support/needs.ts';
import { type Env, nodeEnv, spawnServer } from '../support/node.ts';
import { scratchFile } from '../support/scratch.ts';
import { missingStock, type Release, stockProgram } from '../support/stock.ts';
import { percentile } from './report.ts';

const SERVER_CORE = '0';
const LOAD_CORE = '1';
const BARE_SERVER = fileURLToPath(new URL('bare-server.js', import.meta.url));

export function describeOnRig(title: string, programs: string[], body: () => void) {
  const tooFewCores = availableParallelism() < 2 ? 'this machine has one core' : undefined;
  const missing = tooFewCores ?? missingProgram('taskset', ...programs) ?? missingStock();
  describeUnless(missing, title, body);
}

/** The arguments with which `taskset` runs a server. */
export function onServerCore(...command: string[]) {
  return ['-c', SERVER_CORE, ...command];
}

export function onLoadCore(...command: string[]) {
  return ['-c', LOAD_CORE, ...command];
}

function pinned(command: string[], env: Env) {
  return spawnServer('taskset', onServerCore(...command), { PATH: process.env.PATH, ...env });
}

/** With PROFILE=FOLDER, a process that is stopped with SIGTERM leaves a CPU profile there. */
export function dmpCommand(...args: string[]) {
  const { PROFILE } = process.env;
  const profiling = PROFILE ? ['--cpu-prof', `--cpu-prof-dir=${PROFILE}`] : [];
  return [process.execPath, ...profiling, DMP, ...args];
}

export async function pinnedNode(env: Env | Promise<Env>) {
  return pinned(dmpCommand('node'), await env);
}

export async function pinnedStock(env: Env | Promise<Env>, release: Release) {
  const offline = { DMP_HEARTBEAT_PUBLIC_SEED_URLS_DISABLED: '1', ...(await env) };
  return pinned([stockProgram('python', release), '-m', 'dmp.server'], offline);
}

/** Node with none of our work: see bare-server.js. It gives `body` to every GET. */
export async function pinnedBare(body = '{}') {
  return pinned([process.execPath, BARE_SERVER], await nodeEnv({ BODY_FILE: scratchFile(body) }));
}

/** Runs a load to its end, and gives what it printed. */
export async function load(...command: string[]) {
  const { code, stdout, stderr } = await run('taskset', onLoadCore(...command));
  expect(code, stdout + stderr).toBe(0);
  return stdout;
}

export function residentBytes(pid: number, field: 'VmRSS' | 'VmHWM' = 'VmRSS') {
  const status = readFileSync(`/proc/${pid}/status`, 'utf8');
  return 1024 * Number(new RegExp(`${field}:\\s+(\\d+) kB`).exec(status)[1]);
}

/** Every limiter counts each request, at a rate that none reaches. */
export const LIMITERS_ON = {
  DMP_DNS_RATE: '10000000',
  DMP_DNS_BURST: '10000000',
  DMP_HTTP_RATE: '10000000',
  DMP_HTTP_BURST: '10000000',
  DMP_HEARTBEAT_SUBMIT_RATE_PER_SEC: '1000000',
  DMP_HEARTBEAT_SUBMIT_BURST: '1000000',
  DMP_HEARTBEAT_SEEN_RATE_PER_SEC: '1000000',
  DMP_HEARTBEAT_SEEN_BURST: '1000000',
};

/** V8 compiles on the server's one core too, and takes some seconds of load to finish. */
const WARM_UP_ROUNDS = 3;
export const ROUNDS = WARM_UP_ROUNDS + 5;
export const ROUND_SECONDS = 2;

/**
 * Measures the servers in turn, round after round, so that a busy moment on the machine spoils none
 * of them. Gives the median of each, after the warm-up.
 */
export async function inTurns<Server>(
  servers: Record<string, Server>,
  measure: (server: Server, round: number) => Promise<number>,
) {
  const names = Object.keys(servers);
  const samples = names.map((): number[] => []);
  for (let round = 0; round < ROUNDS; round++) {
    for (const [index, name] of names.entries()) {
      const sample = await measure(servers[name], round);
      if (round >= WARM_UP_ROUNDS) samples[index].push(sample);
    }
  }
  return Object.fromEntries(names.map((name, index) => [name, percentile(samples[index], 50)]));
}
