// `dmp node` as a process: how it starts, logs and stops.
import { once } from 'node:events';
import { readFileSync } from 'node:fs';
import { connect } from 'node:net';
import { text } from 'node:stream/consumers';
import { expect, it } from 'vitest';
import { dmp } from '../support/cli.ts';
import { gossipEnv, nodeEnv, OPERATOR_TOKEN, spawnNode } from '../support/node.ts';
import { scratchFile } from '../support/scratch.ts';
import { httpServer } from '../support/servers.ts';

const logOf = (stderr: string) =>
  stderr
    .trim()
    .split('\n')
    .map((line) => JSON.parse(line));

it('turns unready on SIGTERM, serves on, finishes a write in hand, and exits with 0', async () => {
  const node = await spawnNode(nodeEnv({ DMP_DRAIN_SECONDS: '2' }));
  const body = '{"value":"late"}';
  const client = connect(Number(node.env.DMP_HTTP_PORT), '127.0.0.1');
  const head = ['POST /v1/records/a.mesh.test HTTP/1.1', 'Host: node', 'Connection: close'];
  head.push(`Authorization: Bearer ${OPERATOR_TOKEN}`, `Content-Length: ${body.length}`);
  await once(client, 'connect');
  client.write(`${head.join('\r\n')}\r\n\r\n{`);

  const exited = node.kill('SIGTERM');
  await expect.poll(async () => (await node.admin('/readyz')).status).toBe(503);
  expect((await node.admin('/healthz')).status).toBe(200);
  expect((await node.ask('mesh.test', 'SOA')).rcode).toBe('NOERROR');

  await expect.poll(() => node.admin('/healthz').catch(() => 'closed')).toBe('closed');
  client.write(body.slice(1));
  expect(await text(client)).toContain('201 Created');
  expect(await exited).toBe(0);
  expect(await (await spawnNode(node.env)).txt('a.mesh.test')).toEqual(['late']);
});

it('logs JSON on standard error, with no secret in it', async () => {
  const node = await spawnNode(gossipEnv('a', { DMP_LOG_LEVEL: 'DEBUG', DMP_DNS_PROT: '53' }));
  await node.put('a.mesh.test', 'x');
  await node.kill('SIGINT');

  const { stdout, stderr } = node.output;
  expect(stdout).toBe('');
  expect(logOf(stderr)).toEqual(
    expect.arrayContaining([
      expect.objectContaining({ level: 'warn', warning: expect.stringContaining('DMP_DNS_PORT') }),
      expect.objectContaining({ level: 'info', msg: 'node started', zones: ['mesh.test'] }),
      expect.objectContaining({ msg: 'node stopped' }),
    ]),
  );
  expect(stderr).not.toContain(OPERATOR_TOKEN);
  expect(stderr).not.toContain(readFileSync(node.env.DMP_HEARTBEAT_OPERATOR_KEY_PATH, 'utf8'));
});

it.each([
  ['a bad value', async () => ({ DMP_HTTP_PORT: 'eighty' }), 'DMP_HTTP_PORT must be'],
  [
    'a bad key',
    async () => ({ DMP_HEARTBEAT_OPERATOR_KEY_PATH: scratchFile('hello') }),
    'is not a key file',
  ],
  [
    'a port in use',
    async () => ({ DMP_ADMIN_PORT: String((await httpServer()).port) }),
    'DMP_ADMIN_PORT',
  ],
  [
    'a database that is away',
    async () => ({ DMP_DATABASE_URL: 'postgres://dmp:hunter2@127.0.0.1:9/dmp' }),
    'ECONNREFUSED',
  ],
])('does not start with %s, and says why', async (_, overrides, reason) => {
  const { code, stderr } = await dmp(['node'], { env: await gossipEnv('a', await overrides()) });
  expect([code, stderr]).toEqual([1, expect.stringContaining(reason)]);
  expect(stderr).not.toContain('hunter2');
});

it("loads nothing that is only the operator's, nor the other database's driver", async () => {
  const node = await spawnNode(gossipEnv('a', { NODE_DEBUG: 'esm' }));
  const loaded = new Set(node.output.stderr.match(/(?<=node_modules\/)(@[\w-]+\/)?[\w-]+/g));
  expect(loaded).toContain('fastify');
  expect(['@kubernetes/client-node', 'zod', 'pg'].filter((name) => loaded.has(name))).toEqual([]);
});
