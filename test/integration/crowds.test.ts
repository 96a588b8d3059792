// Whatever others do to a node with a small heap, an honest client is served.
import { createSocket } from 'node:dgram';
import { once } from 'node:events';
import { expect, it, onTestFinished } from 'vitest';
import { frame } from '../../node/net/dns-frames.ts';
import {
  cappedNode,
  connectFrom,
  crowd,
  expectHonestClientServed,
  httpRequest,
  pingAsStranger,
  rawRequest,
  statusesIn,
  strangerAddress,
  strangers,
} from '../support/crowd.ts';
import { queryPacket } from '../support/dns.ts';
import { gossipEnv, start } from '../support/node.ts';
import { heartbeatWire } from '../support/wires.ts';

const HALF_A_REQUEST = httpRequest('POST /v1/heartbeat', { 'content-length': '9000' }) + '{"wire"';
const HALF_A_QUERY = Buffer.from([0xff, 0xff, 0]);

it.each([
  { port: 'DMP_HTTP_PORT', slowly: HALF_A_REQUEST, addresses: 1, limit: 1024 },
  { port: 'DMP_HTTP_PORT', slowly: HALF_A_REQUEST, addresses: 50, limit: 4096 },
  { port: 'DMP_DNS_PORT', slowly: HALF_A_QUERY, addresses: 1, limit: 128 },
  { port: 'DMP_DNS_PORT', slowly: HALF_A_QUERY, addresses: 50, limit: 1024 },
])(
  'serves $port while $addresses addresses hold all $limit connections that they may',
  async ({ port: setting, slowly, addresses, limit }) => {
    const node = await cappedNode({ DMP_HEARTBEAT_SUBMIT_RATE_PER_SEC: '0' });
    const port = Number(node.env[setting]);
    const idle = await crowd(port, strangers(addresses), limit / 2);
    const slow = await crowd(port, strangers(addresses), limit);
    slow.send(slowly);

    await expectHonestClientServed(node);
    await expect.poll(idle.countOpen).toBe(0);
    // Behind a NAT, the honest client has the crowd's address.
    const isHttp = setting === 'DMP_HTTP_PORT';
    const neighbour = await connectFrom(strangerAddress(0), port);
    neighbour.write(isHttp ? httpRequest('GET /health') : frame(queryPacket('mesh.test', 'SOA')));
    const [answer] = await once(neighbour, 'data', { signal: AbortSignal.timeout(30_000) });
    expect(String(answer)).toContain(isHttp ? '200 OK' : 'hostmaster');
    neighbour.destroy();
  },
);

it('outlives clients that send thousands of requests at once, and read no answer', async () => {
  const node = await cappedNode();
  const greedy = await crowd(node.httpPort, strangers(1), 200);
  greedy.send(httpRequest('GET /v1/nodes/seen').repeat(1500));
  await expectHonestClientServed(node);
  await expect.poll(greedy.countOpen).toBe(0);
  await expectHonestClientServed(node);
});

it('refuses a flood from one address, and nobody else', async () => {
  const node = await cappedNode();
  const flooder = strangerAddress(0);
  const datagrams = createSocket('udp4').bind(0, flooder);
  onTestFinished(() => void datagrams.close());
  const guess = httpRequest('GET /v1/records/a.mesh.test', { connection: 'close' });

  const statuses = new Set<number>();
  async function flood() {
    const answers = Array.from({ length: 50 }, () => {
      datagrams.send(queryPacket('a.mesh.test', 'TXT'), node.dnsPort, '127.0.0.1');
      return rawRequest(flooder, node.httpPort, guess);
    });
    for (const status of statusesIn((await Promise.all(answers)).join())) statuses.add(status);
    const dropped = await node.metric('dmp_dns_queries_total{outcome="rate_limited"}');
    return statuses.has(429) && dropped > 0;
  }
  await expect.poll(flood, { interval: 1 }).toBe(true);
  await Promise.all([flood(), expectHonestClientServed(node)]);
  expect(statuses).toEqual(new Set([401, 429]));
});

it('keeps its seed and its size through a flood of new keys from many addresses', async () => {
  const seed = await start(gossipEnv('seed'));
  const node = await cappedNode({
    DMP_HEARTBEAT_SEEDS: seed.env.DMP_HEARTBEAT_SELF_ENDPOINT,
    DMP_HEARTBEAT_SEEN_MAX_ROWS: '20',
    DMP_HEARTBEAT_INTERVAL_SECONDS: '300',
  });
  await expect.poll(() => node.seen()).toEqual([seed.env.DMP_HEARTBEAT_SELF_ENDPOINT]);
  // Gone, it cannot put itself back in the list.
  await seed.stop();

  const wires = Array.from({ length: 100 }, (_, index) => heartbeatWire(`stranger-${index}`));
  const flood = Promise.all(wires.map((wire, index) => pingAsStranger(node.httpPort, index, wire)));
  await expectHonestClientServed(node);
  expect(new Set(await flood)).toEqual(new Set([200]));
  expect(await node.metric('dmp_seen_store_rows')).toBe(20);
  expect(await node.seen()).toContain(seed.env.DMP_HEARTBEAT_SELF_ENDPOINT);
});
