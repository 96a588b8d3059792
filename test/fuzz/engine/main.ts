// Runs the targets in a worker, and watches it: a hang or a lack of memory is a finding too.
//
// Jazzer.js would do this job, but cannot be installed everywhere that the tests run. Version 4 ships
// its engine only as a binary for glibc 2.38, and Debian 12 has 2.36. Version 2 gets its engine
// from GitHub, not from the registry, and does not instrument ES modules.
import { randomInt } from 'node:crypto';
import { inspect } from 'node:util';
import { Worker } from 'node:worker_threads';
import { CurrentInput } from './current-input.ts';
import { describeFinding } from './report.ts';

const DEFAULT_SECONDS_EACH = 6;
const HANG_SECONDS = 30;
const MAX_HEAP_MIB = 384;
const MAX_RESIDENT_MIB = 1536;

export interface Job {
  only: string;
  seconds: number;
  seed: number;
  findings: string[];
  memory: SharedArrayBuffer;
}

export type News = { target: string } | { line: string; failed?: boolean };

function numberIn(name: string, fallback: number) {
  const value = Number(process.env[name] || fallback);
  if (value > 0) return value;
  console.error(`${name} must be a number above 0`);
  process.exit(2);
}

const current = new CurrentInput();
const job: Job = {
  only: process.env.ONLY ?? '',
  seconds: numberIn('SECONDS_EACH', DEFAULT_SECONDS_EACH),
  seed: numberIn('SEED', randomInt(1, 2 ** 31)),
  findings: process.argv.slice(2),
  memory: current.memory,
};
const worker = new Worker(new URL('worker.ts', import.meta.url), {
  workerData: job,
  execArgv: [...process.execArgv, '--enable-source-maps'],
  // The stack is as small as a node's, so that deep input overflows it as soon.
  resourceLimits: { maxOldGenerationSizeMb: MAX_HEAP_MIB, stackSizeMb: 1 },
});
let target: string | undefined;

function fail(problem: string) {
  const isSearching = target && job.findings.length === 0;
  console.error(
    isSearching ? describeFinding({ ...job, target }, current.input, problem) : problem,
  );
  process.exit(1);
}

worker.on('message', (news: News) => {
  if ('target' in news) return void (target = news.target);
  target = undefined;
  console.log(news.line);
  if (news.failed) process.exitCode = 1;
});
worker.on('error', (error) => fail(inspect(error)));
worker.on('exit', (code) => code === 0 || fail('a promise never settled'));

let last = { count: 0, seconds: 0 };
setInterval(() => {
  const isStuck = target && current.count === last.count;
  last = { count: current.count, seconds: isStuck ? last.seconds + 1 : 0 };
  if (last.seconds >= HANG_SECONDS) fail(`it hangs, after ${HANG_SECONDS} s`);
  if (process.memoryUsage.rss() > MAX_RESIDENT_MIB * 2 ** 20) fail('it takes too much memory');
}, 1000).unref();
