// A host with an IPv4 address whose handshake takes a second, and an IPv6 address that fails.
import { spawn } from 'node:child_process';
import dns from 'node:dns';
import { once } from 'node:events';
import { createServer as createHttpServer } from 'node:http';
import { createServer } from 'node:https';
import { syncBuiltinESMExports } from 'node:module';
import { connect } from 'node:net';
import { text } from 'node:stream/consumers';
import { setTimeout } from 'node:timers/promises';
import { expect, inject, it, onTestFinished, vi } from 'vitest';
import { readStoreConfig } from '../../node/config.ts';
import { Database } from '../../node/db/database.ts';
import { Connection } from '../../operator/kube/connection.ts';
import { HttpClient } from '../../runtime/net/client.ts';
import { certificates } from '../support/certificates.ts';
import { recordingLog } from '../support/log.ts';
import { describeUnless, missingProgram } from '../support/needs.ts';
import { freePort } from '../support/ports.ts';
import { missingPostgres, newPostgres, scratchFile } from '../support/scratch.ts';
import { httpServer } from '../support/servers.ts';
import { suspend } from '../support/up.ts';

const HOST = 'far.test';
const SLOW = { address: '127.0.0.1', family: 4 };
const DEAD = { address: '::1', family: 6 };
const { signal } = new AbortController();

const RELAY = `
  const net = require('node:net');
  const [port, target] = process.argv.slice(1).map(Number);
  const relay = (client) => require('node:stream').pipeline(client, net.connect(target, '127.0.0.1'), client, () => {});
  net.createServer(relay).listen({ port, host: '127.0.0.1', backlog: 1 }, () => console.log('up'));
  process.stdin.on('end', process.exit).resume();`;

/** A port that ignores handshakes until it is resumed: its process is stopped, and its backlog full. */
async function stalledPort(target: number) {
  const port = await freePort();
  const relay = spawn(process.execPath, ['-e', RELAY, String(port), String(target)]);
  onTestFinished(() => void relay.stdin.end());
  await once(relay.stdout, 'data');
  const resume = suspend(relay.pid);
  for (let queued = 0; queued < 2; queued++) {
    const filler = connect(port, '127.0.0.1').on('error', () => undefined);
    onTestFinished(() => void filler.destroy());
    await once(filler, 'connect');
  }
  return { port, resume };
}

/** Gives every name these addresses, and calls `onLookup` at each lookup. */
function resolveTo(addresses: dns.LookupAddress[], onLookup = () => {}) {
  const find = async () => (onLookup(), addresses);
  const lookup = dns.lookup;
  const spies = [
    vi.spyOn(dns.promises, 'lookup').mockImplementation(find),
    vi.spyOn(dns, 'lookup').mockImplementation((host, options, done) => {
      if (host === HOST) void find().then((found) => done(null, found));
      else lookup(host, options, done);
    }),
  ];
  syncBuiltinESMExports();
  onTestFinished(() => {
    for (const spy of spies) spy.mockRestore();
    syncBuiltinESMExports();
  });
}

/** The first SYN is lost, and the kernel sends the next a second later. */
async function farAway(target: number) {
  const { port, resume } = await stalledPort(target);
  resolveTo([SLOW, DEAD], () => void setTimeout(500).then(resume));
  return `${HOST}:${port}`;
}

function get(origin: string, timeoutMs = 10_000) {
  const client = new HttpClient(() => true);
  onTestFinished(() => client.close());
  return client.call({ origin, path: '/', timeoutMs, maxBytes: 100, signal });
}

const attempts = () => process.getActiveResourcesInfo().filter((kind) => kind === 'ConnectWrap');

it('is reached as a peer', async () => {
  const { port } = await httpServer();
  expect(await get(`http://${await farAway(port)}`)).toMatchObject({ status: 200 });
});

it('is passed over for an address that answers, and no attempt outlives its call', async () => {
  const { port } = await stalledPort(await freePort());
  const other = createHttpServer((_, response) => response.end('{}'));
  await once(other.listen(port, '127.0.0.2'), 'listening');
  onTestFinished(() => void other.close().closeAllConnections());

  const addresses = [SLOW, DEAD, { address: '127.0.0.2', family: 4 }];
  resolveTo(addresses);
  expect(await get(`http://${HOST}:${port}`)).toMatchObject({ status: 200 });
  addresses.pop();
  await expect(get(`http://${HOST}:${port}`, 600)).rejects.toThrow('no answer within 0.6 s');
  await expect.poll(attempts, { timeout: 1000 }).toEqual([]);
});

describeUnless(missingPostgres(), 'a far PostgreSQL server', () => {
  it('is reached', async () => {
    const host = await farAway(Number(new URL(inject('postgresUrl')).port));
    const env = { ...newPostgres(), DMP_DATABASE_URL: `postgres://dmp@${host}/postgres` };
    const database = await Database.open(readStoreConfig(env).database, recordingLog().log);
    expect(await database.closeAfter(() => database.getMeta('lock'))).toBe('');
  });
});

describeUnless(missingProgram('openssl'), 'a far HTTPS server', () => {
  it('is reached as the Kubernetes API, and its certificate is still checked', async () => {
    const { ca, files } = certificates(HOST);
    const server = createServer({ cert: files['server.crt'], key: files['server.key'] });
    server.on('request', ({ socket }, response) => response.end(socket.servername));
    const port = await freePort();
    await once(server.listen(port, '127.0.0.1'), 'listening');
    onTestFinished(() => void server.close().closeAllConnections());
    const origin = `https://${await farAway(port)}`;

    const cluster = { server: origin, 'certificate-authority': scratchFile(ca) };
    const config = {
      clusters: [{ name: 'far', cluster }],
      users: [{ name: 'far', user: { token: 'token' } }],
      contexts: [{ name: 'far', context: { cluster: 'far', user: 'far' } }],
      'current-context': 'far',
    };
    vi.stubEnv('KUBECONFIG', scratchFile(JSON.stringify(config)));
    const connection = new Connection('test');
    onTestFinished(() => connection.close());
    expect(await text(await connection.send({ method: 'GET', path: '/' }, signal))).toBe(HOST);
    await expect(get(origin)).rejects.toThrow('certificate');
  });
});
