import { readFileSync } from 'node:fs';
import { describe, expect, it, onTestFinished } from 'vitest';
import { startPrivateDht } from '../support/bittorrent.ts';
import { dmp } from '../support/cli.ts';
import { describeUnless } from '../support/needs.ts';
import { freePort } from '../support/ports.ts';
import { startUp } from '../support/up.ts';
import { workspaceFor } from './up-workspace.ts';

const example = (name: string) => readFileSync(`examples/${name}.yaml`, 'utf8');

const upWith = (yaml: string, ...names: string[]) => startUp(workspaceFor(yaml, ...names).args);

async function seenBy({ http }: { http: string }) {
  const { nodes } = JSON.parse((await dmp(['nodes', http, '--json'])).stdout);
  return nodes.map((seen: { endpoint: string }) => new URL(seen.endpoint).hostname) as string[];
}

describe('dmp up on examples/discovery.yaml', () => {
  it('has the clusters meet by their topic, and members advertise theirs under grants', async () => {
    const dht = await startPrivateDht({ host: '127.0.0.1', count: 4 });
    onTestFinished(dht.stop);
    const yaml = example('discovery')
      .replaceAll('[router.example.com:6881]', `[${dht.routers.join()}]\n        publishSeconds: 1`)
      .replaceAll('intervalSeconds: 30', 'intervalSeconds: 2');
    const { nodes, key, output } = await upWith(yaml, 'east-0', 'east-1', 'west-0');
    const [east, , west] = nodes();
    expect(output.stderr).not.toContain('beyond loopback');

    await expect.poll(() => seenBy(west)).toContain('east-0.localhost');
    await expect.poll(() => seenBy(east)).toContain('west-0.localhost');
    const lookUp = async () => {
      const { stdout, stderr } = await dmp([
        'dht',
        'cluster',
        key,
        '--bootstrap',
        east.http,
        '--json',
      ]);
      return stdout ? JSON.parse(stdout) : stderr;
    };
    await expect.poll(lookUp).toMatchObject({
      manifest: { clusterName: 'east.example.com' },
      members: { length: 2 },
    });
  });
});

const missing = process.platform === 'linux' ? undefined : 'only Linux broadcasts on loopback';

describeUnless(missing, 'dmp up on examples/lan.yaml', () => {
  it('has the nodes meet by their beacons', async () => {
    const yaml = example('lan').replaceAll('lan:\n', `lan:\n      port: ${await freePort()}\n`);
    const [attic, cellar] = (await upWith(yaml, 'attic', 'cellar')).nodes();
    await expect.poll(() => seenBy(attic)).toContain('cellar.localhost');
    await expect.poll(() => seenBy(cellar)).toContain('attic.localhost');
  });
});
