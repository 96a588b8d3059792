import { existsSync, rmSync, writeFileSync } from 'node:fs';
import { createServer } from 'node:net';
import { join } from 'node:path';
import { describe, expect, it, onTestFinished } from 'vitest';
import { verifyManifest } from '../../protocol/manifest.ts';
import { dmp, run } from '../support/cli.ts';
import { describeUnless, missingProgram } from '../support/needs.ts';
import { EXAMPLE, startUp, statusOf, workspace } from '../support/up.ts';

async function seenBy({ http }: { http: string }) {
  const { nodes } = JSON.parse((await dmp(['nodes', http, '--json'])).stdout);
  return nodes.map((seen: { endpoint: string }) => new URL(seen.endpoint).hostname) as string[];
}

async function listedBy({ dns }: { dns: string }, key: string) {
  const { stdout } = await dmp([
    'manifest',
    'fetch',
    'mesh.example.com',
    '--server',
    dns,
    '--key',
    key,
    '--json',
  ]);
  return JSON.parse(stdout).nodes as { id: string; http: string; dns: string }[];
}

/** An orphan that has exited keeps its id until it is reaped, so this asks its port instead. */
function answering(nodes: { admin: string }[]) {
  return Promise.all(nodes.map((node) => statusOf(node).then(Boolean, () => false)));
}

describeUnless(missingProgram('dig'), 'dmp up on the examples', () => {
  it('runs nodes that see each other and serve a manifest under the printed key', async () => {
    const { nodes, key } = await startUp([...workspace().args, '-f', 'examples/node.yaml']);
    const members = nodes().slice(0, 3);
    const entries = members.map(({ name, http, dns }) => ({ id: name, http, dns }));
    expect(nodes().map(({ name }) => name)).toEqual(['mesh-0', 'mesh-1', 'mesh-2', 'solo']);

    for (const node of members) {
      const others = members
        .filter((other) => other !== node)
        .map(({ name }) => `${name}.localhost`);
      await expect
        .poll(() => seenBy(node), { timeout: 10_000 })
        .toEqual(expect.arrayContaining(others));

      const [, port = ''] = node.dns.split(':');
      const { stdout } = await run('dig', [
        '@127.0.0.1',
        '-p',
        port,
        '+short',
        'TXT',
        'cluster.mesh.example.com',
      ]);
      const manifest = verifyManifest(
        stdout.replace(/[\s"]/g, ''),
        { publicKey: key },
        Date.now() / 1000,
      );
      expect(manifest).toMatchObject({ value: { nodes: entries } });
    }
    await expect.poll(() => seenBy(nodes()[0])).toContain('solo.localhost');
  });
});

describe('dmp up', () => {
  const two = EXAMPLE.replace('nodes: 3', 'nodes: 2');

  it('follows edits with no restart, and outlasts a bad one', async () => {
    const { file, args } = workspace(two);
    const { nodes, key, output } = await startUp(args);
    const before = nodes();

    writeFileSync(file, two.replace('nodes:', 'node:'));
    await expect
      .poll(() => output.stderr)
      .toContain('spec.node: unknown field; did you mean nodes?');

    writeFileSync(file, EXAMPLE);
    await expect.poll(nodes).toHaveLength(3);
    const grown = nodes();
    expect(grown.slice(0, 2)).toEqual(before);
    expect(await listedBy(before[0], key)).toHaveLength(3);

    writeFileSync(file, two);
    await expect.poll(nodes).toEqual(before);
    expect(await listedBy(before[0], key)).toHaveLength(2);
    expect(await answering(grown)).toEqual([true, true, false]);
  });

  it('restarts a node that dies, and leaves nothing running after Ctrl-C', async () => {
    const { args, state } = workspace(two);
    const { child, closed, nodes, output } = await startUp(args);
    const [victim] = nodes();
    process.kill(victim.pid, 'SIGKILL');
    await expect.poll(() => nodes()[0].pid).not.toBe(victim.pid);
    expect(output.stderr).toContain('mesh-0 was ended by SIGKILL');

    process.kill(-Number(child.pid), 'SIGINT');
    expect(await closed).toEqual([0, null]);
    for (const { pid } of nodes()) expect(() => process.kill(pid, 0)).toThrow('ESRCH');
    expect(existsSync(join(state, 'lock'))).toBe(false);
  });

  it('takes its nodes with it when killed, and keeps keys for the next run', async () => {
    const { args } = workspace(two);
    const first = await startUp(args);
    const { heartbeat, manifest } = await statusOf(first.nodes()[0]);
    expect(await dmp(args)).toMatchObject({
      code: 1,
      stderr: expect.stringContaining('is already using'),
    });

    first.child.kill('SIGKILL');
    await expect.poll(() => answering(first.nodes())).toEqual([false, false]);

    const second = await startUp(args);
    expect(second.key).toBe(first.key);
    expect(await statusOf(second.nodes()[0])).toMatchObject({ heartbeat, manifest });
  });

  it('moves a node whose port was taken, and lists it there', async () => {
    const { args } = workspace(EXAMPLE.replace('nodes: 3', 'nodes: 1'));
    const first = await startUp(args);
    const { http } = first.nodes()[0];
    first.child.kill();
    await first.closed;

    const squatter = createServer().listen(Number(new URL(http).port), '127.0.0.1');
    onTestFinished(() => void squatter.close());
    const { nodes, key } = await startUp(args);
    expect(nodes()[0].http).not.toBe(http);
    expect(await listedBy(nodes()[0], key)).toMatchObject([{ http: nodes()[0].http }]);
  });

  it('stops by itself when told to', async () => {
    const result = await dmp([...workspace(two).args, '--stop-after', '1s']);
    expect(result).toMatchObject({ code: 0, stderr: expect.stringContaining('Stopped.') });
  });

  it('refuses a bad file before it makes anything', async () => {
    const { file, state, args } = workspace(EXAMPLE.replace('nodes: 3', 'nodes: 0'));
    rmSync(state, { recursive: true });
    expect(await dmp(args)).toMatchObject({
      code: 1,
      stderr: `dmp: ${file}:10: spec.nodes: must be at least 1\n`,
    });
    expect(existsSync(state)).toBe(false);
  });
});
