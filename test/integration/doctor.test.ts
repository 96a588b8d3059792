import dnsPacket from 'dns-packet';
import { createSocket } from 'node:dgram';
import { once } from 'node:events';
import { describe, expect, it, onTestFinished } from 'vitest';
import { CHECKS } from '../../cli/doctor/check.ts';
import { examine } from '../../cli/doctor/examine.ts';
import { parseDnsEndpoint } from '../../protocol/address.ts';
import { systemClock } from '../../runtime/clock.ts';
import { dmp } from '../support/cli.ts';
import { clusterEnvs, manifestOf as clusterManifest, startCluster } from '../support/cluster.ts';
import { describeUnless, missingProgram } from '../support/needs.ts';
import { type Env, gossipEnv, nodeEnv, PEER_TOKEN, start, urlOf } from '../support/node.ts';
import { startParentZone } from '../support/parent-zone.ts';
import { freePort } from '../support/ports.ts';
import { replaceFile, scratchFile } from '../support/scratch.ts';
import { httpServer, link } from '../support/servers.ts';
import {
  CLUSTER_KEY,
  forged,
  heartbeatWire,
  keyOf,
  manifestWire,
  nowSeconds,
} from '../support/wires.ts';

const WEEK = 7 * 86_400;
const dnsOf = (env: Env) => `${env.DMP_DNS_HOST}:${env.DMP_DNS_PORT}`;
const entryOf = (env: Env) => ({ id: env.DMP_NODE_ID, http: urlOf(env), dns: dnsOf(env) });
const manifestOf = (nodes, fields = {}) =>
  manifestWire({ nodes, exp: nowSeconds() + WEEK, ...fields });

const REPLICATING = { DMP_SYNC_PEER_TOKEN: PEER_TOKEN };

/** Two members that gossip. Without a sync token, each keeps the manifest it is given. */
async function startPair(overrides: Env = {}) {
  const port = String(await freePort());
  const envs = await Promise.all(
    [0, 1].map((n) =>
      gossipEnv(`n${n}`, {
        DMP_NODE_ID: `n${n}`,
        DMP_DNS_HOST: `127.0.0.${21 + n}`,
        DMP_DNS_PORT: port,
        DMP_DNS_APEX_NS: 'ns0.mesh.test,ns1.test',
        ...overrides,
      }),
    ),
  );
  const manifest = manifestOf(envs.map(entryOf));
  const nodes = await Promise.all(
    envs.map((env) => start({ ...env, DMP_CLUSTER_FILE: scratchFile(manifest) })),
  );
  for (const node of nodes) await expect.poll(() => node.seen()).toHaveLength(1);
  return { nodes, envs, port: Number(port), server: dnsOf(envs[0]) };
}

/** A DNS server on UDP alone that gives one value for every name, even one that a node would not. */
async function txtServer(value: string) {
  const socket = createSocket('udp4', (query, { port }) => {
    const { id, questions } = dnsPacket.decode(query);
    const answers = [{ type: 'TXT', name: questions[0].name, data: value.match(/.{1,255}/g) }];
    const flags = dnsPacket.AUTHORITATIVE_ANSWER;
    socket.send(
      dnsPacket.encode({ id, type: 'response', flags, questions, answers }),
      port,
      '127.0.0.1',
    );
  });
  await once(socket.bind(await freePort(), '127.0.0.1'), 'listening');
  onTestFinished(() => void socket.close());
  return `127.0.0.1:${socket.address().port}`;
}

/** One line for each: `status check subject: detail`. */
async function findings({ server = '', resolver = '', skip = 0, ...rest }) {
  const found = await examine({
    clusterName: 'mesh.test',
    zone: 'mesh.test',
    publicKey: CLUSTER_KEY.publicKey,
    servers: server ? server.split(' ').map(parseDnsEndpoint) : [],
    resolvers: resolver ? [parseDnsEndpoint(resolver)] : [],
    dnsPort: 9,
    maxHeartbeatAgeSeconds: 900,
    clock: { ...systemClock, now: () => Date.now() + skip * 1000 },
    signal: new AbortController().signal,
    ...rest,
  });
  const line = ({ status, check, subject, detail }) => `${status} ${check} ${subject}: ${detail}`;
  return found.map(line).join('\n');
}

const doctor = (...args: string[]) =>
  dmp(['doctor', 'Mesh.Test.', '--key', CLUSTER_KEY.publicKey, ...args]);

describeUnless(missingProgram('unbound'), 'dmp doctor, under a parent zone', () => {
  const DELEGATION = [
    'mesh NS ns0.mesh',
    'mesh NS ns1',
    'ns0.mesh A 127.0.0.21',
    'ns1 A 127.0.0.22',
  ];

  async function under(records: string[], child = '127.0.0.21') {
    const { port, server } = await startPair(REPLICATING);
    await expect.poll(() => findings({ server })).toContain('pass sync mesh.test');
    return { dnsPort: port, resolver: await startParentZone(port, records, child) };
  }

  it('passes every check on a sound cluster', async () => {
    const { dnsPort, resolver } = await under(DELEGATION);
    const args = ['--resolver', resolver, '--dns-port', String(dnsPort), '--strict', '--json'];
    const { code, stdout } = await doctor(...args);
    const report = JSON.parse(stdout);
    expect(report.findings.filter(({ status }) => status !== 'pass')).toEqual([]);
    expect([...new Set(report.findings.map(({ check }) => check))]).toEqual(CHECKS);
    expect([code, report.ok]).toEqual([0, true]);
  });

  it('finds a zone that was never delegated, though its nodes are well', async () => {
    const { port, server } = await startPair();
    const resolver = await startParentZone(port, []);
    const text = await findings({ dnsPort: port, resolver, server });
    expect(text).toContain('fail delegation mesh.test: test does not delegate it');
    expect(text).toContain('fail resolver mesh.test: the resolver finds nothing');
    expect(text).toContain('pass signature');
  });

  it('finds missing glue, and a name server with no address', async () => {
    const text = await findings(await under(DELEGATION.slice(0, 2)));
    expect(text).toMatch(/fail delegation ns0.mesh.test: .* no glue/);
    expect(text).toContain('fail delegation ns1.test: this name server has no address');
    expect(text).toMatch(/fail delegation mesh.test: .* none of them answers/);
  });

  it('finds a lame name server, and NS records that differ from the parent', async () => {
    const place = await under([...DELEGATION, 'mesh NS ns2', 'ns2 A 127.0.0.23']);
    const lame = { DMP_DNS_HOST: '127.0.0.23', DMP_DNS_PORT: String(place.dnsPort) };
    await start(nodeEnv({ ...lame, DMP_DOMAIN: 'other.test' }));
    const text = await findings(place);
    expect(text).toMatch(/warn delegation .* the zone itself names ns0.mesh.test, ns1.test$/m);
    expect(text).toMatch(/fail udp ns2.test .*: answers REFUSED/);
    expect(text).toMatch(/fail tcp ns2.test .*: answers REFUSED/);
  });

  it('warns of a resolver that holds an older manifest', async () => {
    const place = await under(DELEGATION);
    const newer = await txtServer(manifestOf([entryOf(await nodeEnv())], { seq: 2n }));
    const text = await findings({ ...place, server: newer });
    expect(text).toContain('warn resolver mesh.test: the resolver still gives seq 1');
  });
});

describe('dmp doctor', () => {
  it('says so when the resolver is dead', async () => {
    const text = await findings({ resolver: `127.0.0.1:${await freePort()}` });
    expect(text).toContain('fail delegation mesh.test: cannot ask the parent zone');
    expect(text).toContain('fail resolver mesh.test: cannot resolve');
    expect(text).toContain('fail signature mesh.test: no server gave a manifest');
    expect(text).toContain('skip endpoint mesh.test: it needs a manifest');
  });

  it('tells UDP from TCP', async () => {
    const node = await start(nodeEnv());
    const tcpOnly = `127.0.0.1:${(await link(node.dnsPort)).port}`;
    const udpOnly = await txtServer('value');

    const text = await findings({ server: `${tcpOnly} ${udpOnly}` });
    expect(text.match(/^\w+ (udp|tcp) [\d.:]+\d/gm)).toEqual([
      `fail udp ${tcpOnly}`,
      `pass udp ${udpOnly}`,
      `pass tcp ${tcpOnly}`,
      `fail tcp ${udpOnly}`,
    ]);
  });

  const now = nowSeconds();
  it.each([
    [
      manifestWire({}, keyOf('other')),
      `fail signature .* another key, ${keyOf('other').publicKey}`,
    ],
    [forged(manifestWire()), 'fail signature .* its signature does not match'],
    [manifestWire({ clusterName: 'other.test' }), 'fail signature .* another cluster name'],
    [manifestWire({ exp: now - 5 }), 'fail expiry .* it expired'],
    [manifestWire({ exp: now + 6 * 365 * 86_400 }), 'fail expiry .* five years'],
    [manifestWire({ seq: BigInt(now - 6 * 86_400), exp: now + 86_400 }), 'warn expiry'],
    [manifestWire({ seq: BigInt(now), exp: now + 3600 }), 'pass expiry'],
  ])('judges manifest %#', async (wire, expected) => {
    const text = await findings({ server: await txtServer(wire) });
    expect(text).toMatch(new RegExp(expected));
  });

  it('finds a member that is behind, and passes once it has caught up', async () => {
    const { nodes, envs, server } = await startPair();
    const newer = manifestOf(envs.map(entryOf), { seq: 2n });
    replaceFile(nodes[1].env.DMP_CLUSTER_FILE, newer);
    nodes[1].tick();
    await expect
      .poll(() => findings({ server }))
      .toContain(`fail agreement mesh.test: the newest is seq 2, but ${server} gives only seq 1`);
    replaceFile(nodes[0].env.DMP_CLUSTER_FILE, newer);
    nodes[0].tick();
    await expect.poll(() => findings({ server })).toContain('2 servers give seq 2');
  });

  it('exits with 2 for a member that is down, and says how to mend it', async () => {
    const { nodes, server } = await startPair();
    await nodes[1].stop();
    const { code, stdout } = await doctor('--server', server);
    expect(code).toBe(2);
    expect(stdout).toMatch(/^ok +endpoint +n0 /m);
    expect(stdout).toMatch(/^FAIL endpoint, n1\n {2}To mend: Check that the node runs/m);
    expect(stdout).toMatch(/^skip +delegation/m);
  });

  it('judges what answers at an endpoint', async () => {
    const node = await start(nodeEnv());
    const answering = async (status: number, body = '') =>
      (await httpServer((_, reply) => reply.writeHead(status).end(body))).url;
    const wire = manifestOf([
      { id: 'quiet', http: node.url },
      { id: 'named', http: node.url, dns: 'ns.mesh.test' },
      { id: 'path', http: `${node.url}/dmp` },
      { id: 'moved', http: await answering(301) },
      { id: 'sick', http: await answering(503) },
      { id: 'parked', http: await answering(200, '<html>') },
    ]);
    const text = await findings({ server: await txtServer(wire) });
    expect(text).toContain('pass endpoint quiet');
    expect(text).toContain('skip heartbeat quiet: it publishes no heartbeat');
    expect(text).toMatch(/fail endpoint named: .* not an IP address/);
    expect(text).toMatch(/fail endpoint path: .* not a node's address/);
    expect(text).toMatch(/fail endpoint moved: .* HTTP 301/);
    expect(text).toMatch(/fail endpoint sick: .* HTTP 503/);
    expect(text).toMatch(/fail endpoint parked: .* other than JSON/);
  });

  it('finds gossip that has stalled, though each node signs afresh', async () => {
    const { nodes, server } = await startPair({
      ...REPLICATING,
      DMP_HEARTBEAT_INTERVAL_SECONDS: '3600',
    });
    for (const node of nodes) node.shiftDate(1200);
    const text = await findings({ server, skip: 1200 });
    expect(text).toContain('fail heartbeat n0: the newest that a sibling holds was signed 20m ago');
    expect(text).toContain('pass clock n0');
    expect(await findings({ server, skip: 1200, maxHeartbeatAgeSeconds: 1800 })).not.toContain(
      'fail',
    );
  });

  it('reads a member that gossips only over DNS, and takes its time from HTTP', async () => {
    const { url } = await httpServer((request, reply) => {
      const date = new Date(Date.now() - 600_000).toUTCString();
      reply.writeHead(request.url === '/health' ? 200 : 404, { date }).end('{}');
    });
    const dns = await txtServer(heartbeatWire('n0', { endpoint: url, ts: nowSeconds() - 3600 }));
    const text = await findings({
      server: await txtServer(manifestOf([{ id: 'n0', http: url, dns }])),
    });
    expect(text).toContain('fail heartbeat n0: its newest was signed 60m ago');
    expect(text).toMatch(/fail clock n0: 60\d s behind/);
  });

  it('warns of a clock that drifts, which --strict counts, and fails one that is past the limit', async () => {
    const { nodes, server } = await startPair(REPLICATING);
    await expect.poll(() => findings({ server })).toContain('pass sync mesh.test');
    nodes[1].shiftDate(100);
    const warned = await doctor('--server', server);
    expect(warned.stdout).toMatch(/^WARN +clock +n1 +\d+ s ahead/m);
    expect([warned.code, (await doctor('--server', server, '--strict')).code]).toEqual([0, 2]);

    nodes[1].shiftDate(300);
    const text = await findings({ server });
    expect(text).toMatch(/fail clock n1: \d+ s ahead/);
    expect(text).toContain('fail heartbeat n1: it is dated in the future');
    expect(text).toContain('pass clock n0');
  });

  it('exits with 1 when it cannot run', async () => {
    const { code, stderr } = await doctor('--server', '127.0.0.1:9', '--zone', 'other.test');
    expect([code, stderr]).toEqual([1, 'dmp: mesh.test is not in the zone other.test\n']);
  });
});

describe('dmp doctor, comparing the members', () => {
  const SAME = 'pass sync mesh.test';
  const examining =
    (node: { env: Env }, skip = 0) =>
    () =>
      findings({ server: dnsOf(node.env), skip });

  /** Two members, of which the second has other settings. */
  async function startUnlike(overrides: Env) {
    const [first, second] = await clusterEnvs(2);
    return Promise.all([start(first), start({ ...second, ...overrides })]);
  }

  /** A member whose `/stats` is as given. Its time is this machine's, as a proxy's would be. */
  async function reporting(id: string, stats: object) {
    const { url } = await httpServer((request, reply) => {
      reply.writeHead(200).end(JSON.stringify(request.url === '/stats' ? stats : {}));
    });
    return { id, http: url };
  }

  const peer = (id: string, fields = {}) => ({
    id,
    comparison: 'verified',
    lagSeconds: 0,
    credentialsLagSeconds: 0,
    clockOffsetSeconds: 0,
    ...fields,
  });
  const summary = (...peers: object[]) => ({ sync: { incomplete: false, peers } });
  const findingsOf = async (members: Promise<object>[]) =>
    findings({ server: await txtServer(manifestOf(await Promise.all(members))) });

  it('says when all hold the same, and no longer once one is down', async () => {
    const nodes = await startCluster(3);
    await expect
      .poll(examining(nodes[0]))
      .toContain(`${SAME}: all 3 members held the same records and credentials`);
    await nodes[2].stop();
    await expect
      .poll(examining(nodes[0]))
      .toMatch(/warn sync n0: it last held all the records of n2 \d+s ago/);
    const text = await examining(nodes[0])();
    expect(text).toContain('pass sync n0: it holds the records and credentials of n1\n');
    expect(text).toContain('skip sync n2: its endpoint failed');
    expect(text).not.toContain(SAME);
  });

  it('claims nothing of credentials that members do not share', async () => {
    const { server } = await startPair(REPLICATING);
    await expect.poll(() => findings({ server })).toContain('held the same records when');
  });

  it('warns of members that do not replicate', async () => {
    const { server } = await startPair();
    expect(await findings({ server })).toContain('warn sync n0: it does not replicate from n1');
  });

  it('finds a member whose store is too small', async () => {
    const [large] = await startUnlike({ DMP_MAX_STORE_BYTES: '1000' });
    for (const n of [1, 2, 3]) {
      expect(await large.put(`r${n}.mesh.test`, 'x'.repeat(500))).toBe(201);
    }
    await expect.poll(examining(large)).toContain('fail sync n1: it lacks rows');
    await expect.poll(examining(large)).toContain('pass sync n0');
    expect(await examining(large)()).toContain('warn sync n1: it cannot store some rows of n0');
  });

  it('warns of different member secrets, and fails them after five minutes', async () => {
    const nodes = await startUnlike({ DMP_MEMBER_SECRET: 'the secret of other members' });
    const lagging = 'sync n0: it last held all the credentials of n1';
    await expect.poll(examining(nodes[0])).toContain(`warn ${lagging}`);
    expect(await nodes[0].metric('dmp_sync_failing{peer="n1"}')).toBe(1);
    for (const node of nodes) node.skip(360);
    await expect.poll(examining(nodes[0], 360)).toContain(`fail ${lagging} 6m ago`);
  });

  it('finds a disputed clock, and blames only that member', async () => {
    const nodes = await startCluster(3);
    nodes[1].shiftDate(3600);
    await expect.poll(examining(nodes[0])).toMatch(/fail endpoint n1: .* its clock is disputed/);
    const text = await examining(nodes[0])();
    expect(text.match(/^\w+ clock n\d/gm)).toEqual([
      'pass clock n0',
      'fail clock n1',
      'pass clock n2',
    ]);
    expect(text).toContain('skip sync n1: it compares nothing while its clock is disputed');

    nodes[1].shiftDate(-3600);
    await expect.poll(examining(nodes[0])).toContain(SAME);
  });

  it('finds a quarantined survivor, and names the command that releases it', async () => {
    const [survivor, lost] = await startCluster(2);
    await lost.stop();
    const { env } = survivor;
    const { stdout: backup } = await dmp(['backup'], { env });
    expect((await dmp(['restore', '-'], { env, input: backup })).code).toBe(0);
    await expect.poll(examining(survivor)).toMatch(/fail endpoint n0: .* its store is quarantined/);
    const { stdout } = await doctor('--server', dnsOf(env));
    expect(stdout).toMatch(/^FAIL endpoint, n0\n.*`dmp restore --release`/m);

    expect((await dmp(['restore', '--release'], { env })).code).toBe(0);
    await expect.poll(examining(survivor)).toContain('pass endpoint n0');
  });

  it('skips members that cannot be compared, and prints none of their text', async () => {
    const text = await findingsOf([
      reporting(
        'new',
        summary(
          peer('old', { comparison: 'unsupported', lagSeconds: 9 }),
          peer('odd', { comparison: '\u001b[2J' }),
          peer('\u001b[2J', { comparison: 'failing' }),
        ),
      ),
      reporting('old', { records: 0 }),
      reporting('odd', { sync: { peers: '\u001b[2J' } }),
    ]);
    expect(text.match(/^\w+ sync .*/gm)).toEqual([
      'skip sync new: it cannot compare with old, which runs stock DMP or release 0.1.0',
      'skip sync new: it has not yet compared with odd',
      'skip sync old: it reports no comparisons: it is stock or 0.1.0, or lacks the manifest',
      'skip sync odd: its /stats is malformed',
    ]);
  });

  it("finds a wrong clock behind a proxy's Date, and a comparison that fails", async () => {
    const offset = (id: string, clockOffsetSeconds: number) => peer(id, { clockOffsetSeconds });
    const text = await findingsOf([
      reporting('a', summary(offset('b', -90), offset('c', -95))),
      reporting('b', summary(offset('a', 90), peer('c'))),
      reporting('c', summary(offset('a', 95), peer('b', { comparison: 'failing' }))),
    ]);
    expect(text).toContain('warn clock a: 90 s behind most other members');
    expect(text).toContain('pass clock b');
    expect(text).toContain('warn sync c: its comparison with b fails');
  });

  it('is told only of listed members, with no error or address', async () => {
    const [first, second, unlisted] = await clusterEnvs(3);
    const node = await start({
      ...first,
      DMP_CLUSTER_FILE: scratchFile(clusterManifest([first, second])),
      DMP_SYNC_PEERS: urlOf(unlisted),
    });
    const errors = async () => (await node.status()).sync.peers.map(({ error }) => error);
    await expect.poll(errors).toEqual([expect.any(String), expect.any(String)]);
    const lags = { lagSeconds: expect.any(Number), credentialsLagSeconds: expect.any(Number) };
    expect((await node.request('GET', '/stats')).json).toEqual({
      records: 0,
      ...summary(peer('n1', { comparison: 'failing', clockOffsetSeconds: null, ...lags })),
    });
  });
});
