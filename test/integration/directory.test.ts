import { spawn } from 'node:child_process';
import { once } from 'node:events';
import { mkdirSync, readdirSync, readFileSync, statSync } from 'node:fs';
import { join } from 'node:path';
import { describe, expect, it, onTestFinished } from 'vitest';
import { writeOutput } from '../../directory/output.ts';
import { DMP, dmp } from '../support/cli.ts';
import { crawlTable, DIRECTORY_KEY, listing, lists, originOf } from '../support/directory.ts';
import { gossipEnv, start, urlOf } from '../support/node.ts';
import { freePort } from '../support/ports.ts';
import { scratchFile, scratchFolder } from '../support/scratch.ts';
import { httpServer } from '../support/servers.ts';
import { forged, heartbeatWire, nowSeconds, seedOf } from '../support/wires.ts';

async function setUp(resolverPort?: number) {
  const out = join(scratchFolder(), 'site');
  const key = scratchFile(seedOf('directory').toString('hex'));
  const resolver = `127.0.0.1:${resolverPort ?? (await freePort())}`;
  const args = ['directory', '--key', key, '--out', out, '--resolver', resolver];
  const read = (name: string) => readFileSync(join(out, name), 'utf8');
  return {
    out,
    args,
    read,
    feed: () => JSON.parse(read('feed.json')),
    run: (...more: string[]) => dmp([...args, ...more]),
  };
}

const serving = (...wires: string[]) =>
  httpServer((_, response) => response.end(JSON.stringify(listing('seed', wires))));

describe('dmp directory', () => {
  it('lists real nodes from a URL and from a zone, in a feed that verifies', async () => {
    const a = await start(gossipEnv('a'));
    const b = await start(gossipEnv('b', { DMP_HEARTBEAT_SEEDS: a.url }));
    await expect.poll(() => a.seen()).toHaveLength(1);
    const { run, feed, out, read } = await setUp(b.dnsPort);
    const seeds = scratchFile(Buffer.from('\uFEFF# seeds\r\nMesh.Test\r\n', 'utf16le'));

    const { code, stdout } = await run('--seed', a.url, '--seeds-file', seeds);
    expect(code).toBe(0);
    expect(stdout).toMatch(/mesh\.test +ok +led to 2 nodes/);
    expect(feed().nodes.map((node) => node.last_seen_via)).toEqual(
      Array(2).fill([a.url, 'mesh.test']),
    );
    expect(feed().seen_edges).toHaveLength(2);
    expect(readdirSync(out)).toEqual(['feed.json', 'index.html']);

    const verify = ['directory', 'verify', '-', '--json', '--key', DIRECTORY_KEY.publicKey];
    const verified = await dmp(verify, { input: read('feed.json') });
    expect(JSON.parse(verified.stdout)).toMatchObject({ nodes: 2 });
    const edited = await dmp(verify, {
      input: read('feed.json').replace('"ok":true', '"ok":false'),
    });
    expect(edited).toMatchObject({ code: 1, stdout: '' });
    expect(edited.stderr).toContain('signature does not match');
  });

  it('dials a private address that it learned only within --allow-cidr', async () => {
    const inner = await serving(heartbeatWire('hidden', { endpoint: 'http://127.0.0.1:9' }));
    const seed = await serving(
      heartbeatWire('inner', { endpoint: `http://a.localhost:${inner.port}` }),
    );
    const { run, feed } = await setUp();

    await run('--seed', seed.url);
    expect(inner.requests).toHaveLength(0);
    expect(feed().seeds).toMatchObject([{ nodes: 1, unread: 1 }]);
    await run('--seed', seed.url, '--allow-cidr', '127.0.0.1', '--max-depth', '1');
    expect(feed().seeds).toMatchObject([{ nodes: 2, unread: 0 }]);
  });

  it('gives hostile servers their outcome lines and nothing else, and keeps its output', async () => {
    const honest = await serving(heartbeatWire('honest'));
    const minted = JSON.stringify(listing('minted', [heartbeatWire('minted')], '1'));
    const hostile = {
      'bad-signature': await serving(forged(heartbeatWire('forged'))),
      expired: await serving(heartbeatWire('old', { ts: nowSeconds() - 90_000 })),
      'longer than 1048576': await httpServer((_, reply) => reply.end(minted.padEnd(2 ** 21))),
      'more than 3145728': await httpServer((_, reply) => reply.end(minted.padEnd(2 ** 19))),
      'time ran out': await httpServer((_, reply) => reply.write(minted)),
      'HTTP 302': await httpServer((_, reply) =>
        reply.writeHead(302, { location: honest.url }).end(),
      ),
    };
    const { run, feed, read } = await setUp();
    const others = ['--timeout', '5s', '--max-mib', '3', '--seed'];
    others.push(...Object.values(hostile).map(({ url }) => url));

    const { code, stdout } = await run(...others, honest.url);
    expect(code).toBe(0);
    for (const [reason, { url }] of Object.entries(hostile)) {
      expect(stdout).toMatch(new RegExp(`${url} +failed .*${reason}`));
    }
    expect(feed().nodes).toMatchObject([{ last_seen_via: [honest.url] }]);

    const before = [read('feed.json'), read('index.html')];
    const failed = await run('--seed', hostile.expired.url, hostile['HTTP 302'].url);
    expect(failed.code).toBe(1);
    expect(failed.stderr).toContain('every seed failed');
    expect([read('feed.json'), read('index.html')]).toEqual(before);
  });

  it('is healthy before any seed answers, then serves, and serves its last output after a restart', async () => {
    const env = await gossipEnv('a');
    const { args } = await setUp();
    const port = await freePort();
    const get = (path: string, headers = {}) =>
      fetch(`http://127.0.0.1:${port}${path}`, { headers });
    async function serve() {
      const more = ['--seed', urlOf(env), '--every', '1s', '--listen', `127.0.0.1:${port}`];
      const child = spawn(process.execPath, [DMP, ...args, ...more], { stdio: 'ignore' });
      onTestFinished(() => void child.kill('SIGKILL'));
      await expect.poll(async () => (await get('/healthz')).status).toBe(200);
      return () => (child.kill(), once(child, 'close'));
    }

    const stop = await serve();
    expect((await get('/')).status).toBe(503);
    const node = await start(env);
    await expect.poll(async () => (await get('/')).status).toBe(200);
    await node.ping(heartbeatWire('newcomer'));
    await expect.poll(async () => (await (await get('/feed.json')).json()).node_count).toBe(2);
    await node.stop();
    expect(await stop()).toEqual([0, null]);

    await serve();
    const page = await get('/index.html');
    expect(await page.text()).toContain('newcomer');
    expect(page.headers.get('content-encoding')).toBe('gzip');
    expect(page.headers.get('content-security-policy')).toMatch(
      /^default-src 'none'; style-src 'sha/,
    );
    expect((await get('/', { 'if-none-match': page.headers.get('etag') })).status).toBe(304);
    const plain = await get('/', { 'accept-encoding': 'gzip;q=0' });
    expect(plain.headers.get('content-encoding')).toBeNull();
  });

  it('verifies an old feed, unless told how old it may be', async () => {
    const { output } = await crawlTable(lists('a'), [originOf('a')]);
    const verify = ['directory', 'verify', scratchFile(output['feed.json'])];
    const unpinned = await dmp(verify);
    expect([unpinned.code, unpinned.stderr]).toEqual([0, expect.stringContaining('Give --key')]);
    const old = await dmp([...verify, '--max-age', '1h']);
    expect([old.code, old.stderr]).toEqual([1, expect.stringContaining('too old')]);
  });

  it.each([
    [[], 'there are no seeds'],
    [['--seed', 'https://a.example/path'], 'URL with no path'],
    [['--seed', 'mesh.test', '--listen', '127.0.0.1'], 'IP:PORT'],
    [['--seed', 'mesh.test', '--timeout', '5m'], 'at most 4m'],
  ])('refuses %j', async (args, message) => {
    const { code, stderr } = await (await setUp()).run(...args);
    expect(code).toBe(1);
    expect(stderr).toContain(message);
  });

  it('replaces files rather than writing into them, and leaves no draft when it cannot', async () => {
    const [folder, blocked] = [scratchFolder(), scratchFolder()];
    const output = { 'feed.json': '{}', 'index.html': 'page' };
    const inode = () => statSync(join(folder, 'feed.json')).ino;
    await writeOutput(folder, output);
    const first = inode();
    await writeOutput(folder, output);
    expect(inode()).not.toBe(first);

    mkdirSync(join(blocked, 'feed.json'));
    await expect(writeOutput(blocked, output)).rejects.toThrow(`cannot write to ${blocked}`);
    expect(readdirSync(blocked)).toEqual(['feed.json']);
  });
});
