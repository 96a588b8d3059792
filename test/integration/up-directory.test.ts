import { writeFileSync } from 'node:fs';
import { createServer } from 'node:net';
import { expect, it, onTestFinished } from 'vitest';
import { verifyFeed } from '../../directory/verify.ts';
import { run } from '../support/cli.ts';
import { EXAMPLE, startUp, workspace } from '../support/up.ts';

it('dmp up serves a directory that follows its nodes, and offers a doctor that passes', async () => {
  // Its usual port is taken: by this, or else by another test's run.
  const squatter = createServer()
    .on('error', () => undefined)
    .listen(18052, '127.0.0.1');
  onTestFinished(() => void squatter.close());
  const { file, args } = workspace(EXAMPLE.replace('nodes: 3', 'nodes: 1'));
  const { output, child, closed } = await startUp(args);
  const [, url] = /^Directory: (http:\/\/127\.0\.0\.1:\d+\/)$/m.exec(output.stdout);
  const get = async (address: string) => (await fetch(address)).text();

  const page = await get(url);
  expect(page).toContain('1 node in the mesh');
  const [, port] = /<a href="http:\/\/mesh-0\.localhost:(\d+)\/"/.exec(page);
  expect(await get(`http://127.0.0.1:${port}/`)).toContain('Start using it');
  const [doctor] = /^.* doctor .*$/m.exec(output.stdout);
  expect(await run('sh', ['-c', doctor])).toMatchObject({ code: 0, stderr: '' });

  writeFileSync(file, EXAMPLE.replace('nodes: 3', 'nodes: 2'));
  await expect
    .poll(async () => verifyFeed(await get(`${url}feed.json`)))
    .toMatchObject({ value: { node_count: 2, seen_edges: [{}, {}] } });

  child.kill();
  expect(await closed).toEqual([0, null]);
});
