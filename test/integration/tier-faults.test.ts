import { buffer } from 'node:stream/consumers';
import { expect, it } from 'vitest';
import { identityLabel } from '../../protocol/subject.ts';
import { spawnNode, urlOf } from '../support/node.ts';
import { httpServer } from '../support/servers.ts';
import { tierEnv, uplinkOf } from '../support/tiers.ts';
import { identityWire } from '../support/wires.ts';

const ROWS = 400;

/** Passes requests on. `onBatch` is given the answer, still to come, of each push that has rows. */
function proxyTo(target: string, onBatch: (answer: Promise<unknown>) => Promise<void>) {
  return httpServer(async (request, response) => {
    try {
      const body = await buffer(request);
      const headers = { authorization: request.headers.authorization };
      const answer = fetch(target + request.url, { method: 'POST', headers, body });
      answer.catch(() => undefined);
      if (body.length > 1000) await onBatch(answer);
      response.writeHead((await answer).status).end(await (await answer).text());
    } catch {
      response.destroy();
    }
  });
}

it('tier sync loses nothing while the regional is down, or to kill -9 in mid-batch', async () => {
  const regionalEnv = await tierEnv('regional');
  const faults = [];
  const proxy = await proxyTo(urlOf(regionalEnv), async (answer) => faults.shift()?.(answer));
  const aEnv = await tierEnv('a', [], { DMP_TIER_PARENTS: proxy.url });
  const [a, b] = await Promise.all([spawnNode(aEnv), spawnNode(tierEnv('b', [regionalEnv]))]);

  // The values are long, so that they take several batches.
  const write = (index: number) => a.put(`id-x${index}.a.test`, `${index} ${'x'.repeat(2000)}`);
  const statuses = await Promise.all(Array.from({ length: ROWS }, (_, index) => write(index)));
  expect(new Set(statuses)).toEqual(new Set([201]));
  const [name, identity] = [`${identityLabel('alice', 16)}.a.test`, identityWire('alice', 1)];
  await a.put(name, identity);
  expect((await uplinkOf(a)).up.lagSeconds).toBeGreaterThan(0);

  // The regional dies once it has answered the first batch, with the second on its way.
  const starting = spawnNode(regionalEnv);
  await new Promise((resolve) => {
    faults.push(
      () => starting,
      async () => resolve(await (await starting).kill()),
    );
  });

  // The child dies when a batch has been applied, but before it hears so.
  const childKilled = new Promise((resolve) => {
    faults.push(async (answer) => resolve(await answer.then(() => a.kill())));
  });
  const regional = await spawnNode(regionalEnv);
  await childKilled;
  const applied = await regional.metric('dmp_records');
  expect([applied > 0, applied < ROWS]).toEqual([true, true]);

  await spawnNode(aEnv);
  await expect.poll(() => b.txt(name)).toEqual([identity]);
  expect(await b.metric('dmp_records')).toBe(ROWS + 1);
  expect(await b.metric('dmp_tier_rows_total{direction="down",result="applied"}')).toBe(ROWS + 1);
});
