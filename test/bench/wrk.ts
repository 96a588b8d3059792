import { fileURLToPath } from 'node:url';
import { expect } from 'vitest';
import { scratchFile } from '../support/scratch.ts';
import { load, ROUND_SECONDS } from './rig.ts';

const SCRIPT = fileURLToPath(new URL('wrk.lua', import.meta.url));

export interface HttpLoad {
  requests: { method: string; path: string; json?: unknown }[];
  /** Without this, it is an error to run out of requests. */
  repeat?: boolean;
  token?: string;
  /**
   * Every reply must have this status, and this text in its body. Without a text it need only be no
   * error: searching large bodies would make `wrk` slower than the server.
   */
  expected: { status: number; text?: string };
  connections: number;
}

/** Loads a server with `wrk`, and gives the number of right replies and their rate. */
export async function wrk(url: string, work: HttpLoad) {
  const { requests, repeat, token, expected, connections } = work;
  const lines = requests.map(({ method, path, json }) =>
    [method, path, JSON.stringify(json) ?? ''].join('\t'),
  );
  const output = await load(
    ...['wrk', '-t1', `-c${connections}`, `-d${ROUND_SECONDS}s`, '--timeout', '30s', '-s', SCRIPT],
    ...(token ? ['-H', `Authorization: Bearer ${token}`] : []),
    ...['-H', 'Content-Type: application/json', url, '--', scratchFile(lines.join('\n'))],
    ...[repeat ? 'repeat' : 'once', String(expected.status), expected.text ?? ''],
  );
  const result = JSON.parse(output.trim().split('\n').at(-1));
  expect(result, 'wrong replies, or too few requests').toMatchObject({ bad: 0, spent: 0 });
  const { good: count, seconds, bytes } = result;
  return { count, perSecond: count / seconds, bytesEach: bytes / count };
}
