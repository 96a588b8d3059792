import { randomBytes, randomInt } from 'node:crypto';
import { setTimeout } from 'node:timers/promises';
import { expect } from 'vitest';
import { exchange, queryPacket } from '../support/dns.ts';
import { scratchFile } from '../support/scratch.ts';
import { mailRecord, range } from './mail.ts';
import { load, ROUND_SECONDS } from './rig.ts';

export interface Questions {
  /** In the form that `dnsperf` reads. */
  file: string;
  repeat: boolean;
  rcode: 'NOERROR' | 'NXDOMAIN';
  /** A question of the same kind, and the values that answer it. */
  sample(): { name: string; values: string[] };
}

function questionFile(names: string[]) {
  return scratchFile(`${names.join(' TXT\n')} TXT\n`);
}

/** Chunks from among the first `records`, in random order. Slot manifests would need TCP or EDNS. */
export function hits(records: number): Questions {
  const sample = () => {
    const { name, value } = mailRecord(randomInt(records));
    return name.startsWith('chunk') ? { name, values: [value] } : sample();
  };
  const names = range(Math.min(records, 300_000)).map(() => sample().name);
  return { file: questionFile(names), repeat: true, rcode: 'NOERROR', sample };
}

/** Polls of empty mailboxes. No name is asked twice, so no cache of answers could help. */
export function misses(): Questions {
  const prefix = randomBytes(3).toString('hex');
  const nameOf = (index: number) =>
    `slot-${index % 10}.mb-${prefix}${index.toString(16).padStart(6, '0')}.mesh.test`;
  const sample = () => ({ name: nameOf(randomInt(2 ** 23, 2 ** 24)), values: [] });
  return {
    file: questionFile(range(500_000).map(nameOf)),
    repeat: false,
    rcode: 'NXDOMAIN',
    sample,
  };
}

/** The same questions, for a server that only sends them back. */
export function echoed(questions: Questions): Questions {
  return { ...questions, rcode: 'NOERROR', sample: () => ({ ...questions.sample(), values: [] }) };
}

/** `dnsperf` sees only rcodes, so whole answers are checked beside it, under its load. */
async function checkAnswers(port: number, { sample, rcode }: Questions) {
  for (let count = 0; count < 20; count++) {
    await setTimeout(50);
    const { name, values } = sample();
    expect(await exchange(port, queryPacket(name, 'TXT')), name).toMatchObject({ rcode, values });
  }
}

/** Loads a server over UDP, and gives its answers a second. */
export async function dnsperf(port: number, questions: Questions) {
  const { file, repeat, rcode } = questions;
  const target = ['-s', '127.0.0.1', '-p', String(port), '-d', file];
  const bounds = ['-q', '100', '-l', String(ROUND_SECONDS), ...(repeat ? [] : ['-n', '1'])];
  const [output] = await Promise.all([
    load('dnsperf', ...target, ...bounds),
    checkAnswers(port, questions),
  ]);
  expect(output).toMatch(/Queries lost: +0 /);
  expect(output).toMatch(new RegExp(`Response codes: +${rcode} \\d+ \\(100.00%\\)\n`));
  return Number(/Queries per second: +([\d.]+)/.exec(output)[1]);
}
