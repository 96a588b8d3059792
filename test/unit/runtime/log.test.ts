import { PassThrough } from 'node:stream';
import { text } from 'node:stream/consumers';
import { setImmediate } from 'node:timers/promises';
import { expect, it } from 'vitest';
import { createLogger } from '../../../runtime/log.ts';

it('holds about 1 MiB for a reader that has stopped, and then says how many lines it dropped', async () => {
  const output = new PassThrough();
  const log = createLogger({ level: 'info', format: 'json' }, output);
  for (let count = 0; count < 3000; count++) log.info('x'.repeat(1000));
  expect(output.writableLength).toBeLessThan(1.01 * 2 ** 20);

  const reading = text(output);
  while (output.writableLength > 0) await setImmediate();
  log.info('again');
  output.end();
  const lines = (await reading)
    .trim()
    .split('\n')
    .map((line) => JSON.parse(line));
  expect(lines.slice(-2)).toMatchObject([
    { level: 'error', lines: 3000 - (lines.length - 2) },
    { msg: 'again' },
  ]);
});
