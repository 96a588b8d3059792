import { readFileSync, statSync } from 'node:fs';
import { join } from 'node:path';
import { describe, expect, it } from 'vitest';
import { dmp } from '../support/cli.ts';
import { startCluster } from '../support/cluster.ts';
import { gossipEnv, MULTI_TENANT, nodeEnv, OPERATOR_TOKEN, start } from '../support/node.ts';
import { scratchFile, scratchFolder } from '../support/scratch.ts';
import { httpServer } from '../support/servers.ts';
import {
  chunkWire,
  CLUSTER_KEY,
  forged,
  heartbeatWire,
  keyOf,
  manifestWire,
  seedOf,
} from '../support/wires.ts';

const failure = (reason: string) => ({
  code: 1,
  stdout: '',
  stderr: expect.stringContaining(reason),
});
const asWindowsSavesIt = (text: string) => Buffer.from(`\uFEFF ${text} \r\n\r\n`, 'utf16le');

describe('dmp keygen', () => {
  it('writes a private file, shows its public key again, and never overwrites it', async () => {
    const file = join(scratchFolder(), 'cluster.key');
    const { stdout: publicKey } = await dmp(['keygen', '--out', file]);
    const secret = readFileSync(file, 'utf8');
    expect(publicKey).toMatch(/^[0-9a-f]{64}\n$/);
    expect(statSync(file).mode & 0o777).toBe(0o600);

    expect(await dmp(['keygen', '--out', file])).toEqual(failure('never overwritten'));
    expect(readFileSync(file, 'utf8')).toBe(secret);
    expect((await dmp(['keygen', '--show', file])).stdout).toBe(publicKey);
  });

  it('can be redirected into a key file', async () => {
    const { stdout, stderr } = await dmp(['keygen']);
    const shown = await dmp(['keygen', '--show', '-'], { input: stdout });
    expect(stderr).toBe(`Public key: ${shown.stdout}`);
  });
});

describe('dmp manifest', () => {
  const key = ['--key', CLUSTER_KEY.publicKey];
  const sign = (...args: string[]) => {
    const keyFile = scratchFile(asWindowsSavesIt(seedOf('cluster').toString('hex')));
    return dmp(['manifest', 'sign', '--key', keyFile, '--name', 'mesh.test', ...args]);
  };

  it('signs what verify accepts, and what a node serves to fetch', async () => {
    const { stdout: wire } = await sign(
      '--node',
      'n0=http://127.0.0.1:9,127.0.0.1:53',
      '--seq',
      '7',
    );
    const file = scratchFile(asWindowsSavesIt(wire));
    const verified = await dmp(['manifest', 'verify', file, ...key, '--json']);
    expect(JSON.parse(verified.stdout)).toMatchObject({
      clusterName: 'mesh.test',
      seq: 7,
      nodes: [{ id: 'n0', http: 'http://127.0.0.1:9', dns: '127.0.0.1:53' }],
    });

    const node = await start(nodeEnv({ DMP_CLUSTER_FILE: file }));
    const fetch = ['manifest', 'fetch', 'mesh.test', '--server', `127.0.0.1:${node.dnsPort}`];
    expect((await dmp([...fetch, ...key, '--json'])).stdout).toBe(verified.stdout);
    expect((await dmp([...fetch, ...key])).stdout).toMatch(/^n0 +http:\/\/127.0.0.1:9 /m);
    expect(await dmp([...fetch, '--key', keyOf('other').publicKey])).toEqual(failure('key'));
  });

  it.each([
    ['forged', () => forged(manifestWire()), 'signature'],
    ['expired', () => manifestWire({ exp: 1 }), 'expired'],
    ["another cluster's", () => manifestWire({ clusterName: 'other.test' }), 'name'],
  ])('refuses one that is %s', async (_, wire, reason) => {
    const args = ['manifest', 'verify', '-', ...key, '--name', 'mesh.test'];
    expect(await dmp(args, { input: wire() })).toEqual(failure(reason));
  });

  it('shows what a DmpCluster awaits against what the key last signed, and signs that', async () => {
    const [kept, gone, added] = ['kept', 'gone', 'added\x1b'].map((id) => ({
      id,
      http: 'http://a',
    }));
    const request = { type: 'Manifest', name: 'mesh.test', reason: 'Changed', ttlSeconds: 60 };
    const resource = (wire: string) =>
      JSON.stringify({
        kind: 'DmpCluster',
        metadata: { name: 'mesh', namespace: 'mail' },
        status: {
          manifest: { seq: 1, expiresAt: '', nodes: [], wire },
          awaitingSignature: [
            {
              ...request,
              publicKey: CLUSTER_KEY.publicKey,
              afterSeq: 2 ** 40,
              nodes: [added, kept],
            },
          ],
        },
      });
    const from = (wire: string, ...args: string[]) =>
      dmp(['manifest', 'sign', '--from', scratchFile(asWindowsSavesIt(resource(wire))), ...args]);
    const keyFile = (name: string) => ['--key', scratchFile(seedOf(name).toString('hex'))];
    const last = manifestWire({ nodes: [gone, kept] });

    const preview = await from(last);
    expect(preview).toMatchObject({ code: 0, stdout: '' });
    expect(preview.stderr).toContain(
      '- gone  http://a\n+ added\uFFFD  http://a\n  kept  http://a\n',
    );
    expect((await from(forged(last))).stderr).toContain('+ kept');
    expect(await from(last, ...keyFile('other'))).toEqual(failure('none of these is for the key'));

    const { metadata, data } = JSON.parse(
      (await from(last, ...keyFile('cluster'), '--json')).stdout,
    );
    const input = data['manifest.mesh.test'];
    const signed = JSON.parse(
      (await dmp(['manifest', 'verify', '-', ...key, '--json'], { input })).stdout,
    );
    expect(metadata).toEqual({ name: 'mesh-signatures', namespace: 'mail' });
    expect(signed).toMatchObject({ seq: 2 ** 40 + 1, nodes: [added, kept] });
  });

  it('signs no DNS endpoint that is a name, which clients could not use', async () => {
    expect(await sign('--node', 'n0=http://a.test,ns.a.test')).toEqual(failure('IP[:PORT]'));
  });
});

describe('dmp nodes', () => {
  it('lists each node once', async () => {
    const node = await start(gossipEnv('a'));
    for (const layout of [1, 2] as const) await node.ping(heartbeatWire('b', { layout }));
    const { self, nodes } = JSON.parse((await dmp(['nodes', node.url, '--json'])).stdout);
    expect(self.publicKey).toBe(keyOf('a').publicKey);
    expect(nodes).toMatchObject([{ endpoint: 'http://b.localhost:9' }]);
  });

  it("trusts nothing that the node says, and keeps others' text off the terminal", async () => {
    const wires = [heartbeatWire('b', { version: '\x1b[2J' }), forged(heartbeatWire('c'))];
    const listing = JSON.stringify({ self: {}, seen: wires.map((wire) => ({ wire })) });
    const { url } = await httpServer((_, response) => response.end(listing));
    const { stdout, stderr } = await dmp(['nodes', url]);
    expect(stdout).toContain('http://b.localhost:9');
    expect(stdout).not.toContain('c.localhost');
    expect(stdout).not.toContain('\x1b');
    expect(stderr).toContain('Left out 1');
  });

  it('says why a node has no list', async () => {
    const node = await start(nodeEnv());
    expect(await dmp(['nodes', node.url])).toEqual(failure('heartbeats are off'));
  });
});

describe('dmp token', () => {
  const env = { DMP_OPERATOR_TOKEN: OPERATOR_TOKEN };
  const CHUNK = 'chunk-0001-0123456789ab.mesh.test';

  it('issues at one member, and lists and revokes at another', async () => {
    const [a, b] = await startCluster(2, MULTI_TENANT);
    const issue = ['token', 'issue', 'Alice@mesh.test', '--expires', '30d', '--node', a.url];
    const token = (await dmp(issue, { env })).stdout.trim();
    expect(await b.put(CHUNK, chunkWire('x'), { token })).toBe(201);

    const atB = ['--node', b.url, '--token-file', scratchFile(asWindowsSavesIt(OPERATOR_TOKEN))];
    const listed = (await dmp(['token', 'list', ...atB])).stdout;
    expect(listed).toMatch(/token +alice@mesh.test +operator +valid +20/);
    expect(listed).not.toContain(token);

    expect((await dmp(['token', 'revoke', 'alice@mesh.test', ...atB])).stdout).toContain('Revoked');
    expect(await a.put(CHUNK, chunkWire('y'), { token })).toBe(401);
    expect((await dmp(['token', 'list', ...atB])).stdout).not.toContain('alice');
    expect((await dmp(['token', 'list', '--all', ...atB])).stdout).toContain('revoked');
  });

  it('says when a member has yet to hear, and why it cannot do what was asked', async () => {
    const [a, b] = await startCluster(2, MULTI_TENANT);
    await b.stop();
    const token = (...args: string[]) => dmp(['token', ...args, '--node', a.url], { env });
    expect((await token('issue', 'bob@mesh.test')).stderr).toContain('Only 1 of 2 members');
    expect(await token('issue', 'bob')).toEqual(failure('subject must be'));
    expect(await token('revoke', 'carol@mesh.test')).toEqual(failure('no credential'));
    expect(await dmp(['token', 'list', '--node', a.url])).toEqual(failure('DMP_OPERATOR_TOKEN'));
    expect(await dmp(['token', 'list', '--node', b.url], { env })).toEqual(failure('cannot reach'));
  });
});
