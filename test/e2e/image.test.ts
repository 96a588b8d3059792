// The local cluster's pods do not run the image, so it is tested here on its own.
import { spawn } from 'node:child_process';
import { once } from 'node:events';
import { describe, expect, it, onTestFinished } from 'vitest';
import { VERSION } from '../../protocol/version.ts';
import { freePort } from '../support/ports.ts';
import { eventually } from './fleet.ts';
import { command, IS_LOCAL } from './kubectl.ts';

const IMAGE = 'test/kube/image';
const shell = (script: string) => command(IMAGE, ['sh', script]);

describe.runIf(IS_LOCAL)('the image', () => {
  it('runs dmp, as a user who can write its data and not its code', async () => {
    expect(await command(IMAGE, ['run', '--version'])).toBe(VERSION);
    expect(await shell('echo $(id -u) $(id -G)')).toBe('65532 65532');
    expect(await shell('find /app /usr/local /var/lib/dmp -writable')).toBe('/var/lib/dmp');
  });

  it("holds the operator's packages", async () => {
    await expect(command(IMAGE, ['run', 'operator', '--node-image=any'])).rejects.toThrow(
      'found no https:// Kubernetes API server',
    );
  });

  it('starts a node on SQLite, which answers, and stops on SIGTERM', async () => {
    const [http, dns, admin] = [await freePort(), await freePort(), await freePort()];
    const settings = Object.entries({
      DMP_HTTP_HOST: '127.0.0.1',
      DMP_HTTP_PORT: http,
      DMP_DNS_HOST: '127.0.0.1',
      DMP_DNS_PORT: dns,
      DMP_ADMIN_PORT: admin,
      DMP_DOMAIN: 'mesh.test',
      DMP_OPERATOR_TOKEN: 'image-test-token',
    }).map(([name, value]) => `--env=${name}=${value}`);
    const node = spawn(IMAGE, ['run', ...settings]);
    onTestFinished(() => void node.kill());
    let log = '';
    node.stderr.on('data', (chunk) => (log += chunk));

    await eventually(async () => (await fetch(`http://127.0.0.1:${admin}/readyz`)).status).toBe(
      200,
    );
    const written = await fetch(`http://127.0.0.1:${http}/v1/records/note.mesh.test`, {
      method: 'POST',
      headers: { authorization: 'Bearer image-test-token', 'content-type': 'application/json' },
      body: JSON.stringify({ value: 'hello', ttl: 60 }),
    });
    expect(written.status).toBe(201);
    const query = ['+short', '@127.0.0.1', '-p', String(dns), 'TXT', 'note.mesh.test'];
    expect(await command('dig', query)).toBe('"hello"');

    node.kill('SIGTERM');
    expect(await once(node, 'close'), log).toEqual([0, null]);
    expect(log).toContain('node stopped');
  });
});
