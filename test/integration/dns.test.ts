import { createSocket } from 'node:dgram';
import { once } from 'node:events';
import { connect, createServer } from 'node:net';
import { networkInterfaces } from 'node:os';
import { describe, expect, it, onTestFinished } from 'vitest';
import { decode, exchange, queryPacket, sendDatagrams, sendOverTcp } from '../support/dns.ts';
import { describeUnless } from '../support/needs.ts';
import { gossipEnv, nodeEnv, start } from '../support/node.ts';
import { scratchFile } from '../support/scratch.ts';
import { heartbeatWire, manifestWire } from '../support/wires.ts';

const APEX = { DMP_DNS_APEX_A: '192.0.2.1', DMP_DNS_APEX_AAAA: '2001:db8::1' };
const dataOf = (records) => records.map(({ data }) => data).sort();

describe.each(['udp', 'tcp'] as const)('DNS over %s', (transport) => {
  it('matches a name in any case, and echoes the question as it was asked', async () => {
    const node = await start(nodeEnv());
    await node.put('Slot-0.mb-ab.mesh.test', 'x');
    const name = 'sLoT-0.Mb-aB.mEsH.tEsT';
    expect(await node.ask(name, 'TXT', transport)).toMatchObject({
      flag_aa: true,
      flag_ra: false,
      questions: [{ name }],
      answers: [{ name, ttl: 60 }],
      values: ['x'],
    });
  });

  it('denies with an SOA, and says NXDOMAIN only where nothing lies at or below the name', async () => {
    const node = await start(nodeEnv({ DMP_EXTRA_ZONES: 'other.test,sub.mesh.test' }));
    await node.put('slot-0.mb-ab.mesh.test', 'x');
    const cases = [
      ['mesh.test', 'TXT', 'NOERROR', 'mesh.test'],
      ['mb-ab.mesh.test', 'TXT', 'NOERROR', 'mesh.test'],
      ['mb-ab.mesh.test', 'A', 'NOERROR', 'mesh.test'],
      ['slot-0.mb-ab.mesh.test', 'MX', 'NOERROR', 'mesh.test'],
      ['slot-1.mb-ab.mesh.test', 'TXT', 'NXDOMAIN', 'mesh.test'],
      ['mb-cd.mesh.test', 'A', 'NXDOMAIN', 'mesh.test'],
      ['a.other.test', 'TXT', 'NXDOMAIN', 'other.test'],
      ['a.sub.mesh.test', 'TXT', 'NXDOMAIN', 'sub.mesh.test'],
    ];
    for (const [name, type, rcode, zone] of cases) {
      expect(await node.ask(name, type, transport)).toMatchObject({
        rcode,
        flag_aa: true,
        answers: [],
        authorities: [{ type: 'SOA', name: zone, data: { minimum: 60 } }],
      });
    }
  });

  it('refuses other zones and transfers, and names what it does not implement', async () => {
    const node = await start(nodeEnv());
    await node.put('a.example.org', 'x');
    for (const [name, type] of [
      ['a.example.org', 'TXT'],
      ['xmesh.test', 'TXT'],
      ['.', 'NS'],
      ['mesh.test', 'AXFR'],
    ]) {
      expect(await node.ask(name, type, transport)).toMatchObject({
        rcode: 'REFUSED',
        flag_aa: false,
        answers: [],
      });
    }
    const send = (packet: Buffer) => exchange(node.dnsPort, packet, transport);
    expect((await send(queryPacket('mesh.test', 'SOA', { flags: 4 << 11 }))).rcode).toBe('NOTIMP');
    expect((await send(queryPacket('mesh.test', 'SOA').subarray(0, 20))).rcode).toBe('FORMERR');
    expect(
      (await send(queryPacket('mesh.test', 'SOA', { udpSize: 1232, ednsVersion: 1 }))).additionals,
    ).toMatchObject([{ type: 'OPT', extendedRcode: 1, ednsVersion: 0 }]);
  });

  it('gives no answer that outlives a delete or an expiry, in a cache either', async () => {
    const node = await start(nodeEnv());
    await node.put('a.b.mesh.test', 'brief', { ttl: 30 });
    await node.put('a.b.mesh.test', 'deleted');
    await node.delete('a.b.mesh.test', 'deleted');
    const reply = await node.ask('a.b.mesh.test', 'TXT', transport);
    expect(reply.values).toEqual(['brief']);
    expect(reply.answers[0].ttl).toBeLessThanOrEqual(30);

    node.skip(30);
    for (const name of ['a.b.mesh.test', 'b.mesh.test']) {
      expect((await node.ask(name, 'TXT', transport)).rcode).toBe('NXDOMAIN');
    }
  });
});

describe('the apex', () => {
  it('has an SOA, an NS and addresses with no more set-up than a zone', async () => {
    const node = await start(nodeEnv());
    expect((await node.ask('mesh.test', 'SOA')).answers).toMatchObject([
      { data: { mname: 'mesh.test', rname: 'hostmaster.mesh.test' } },
    ]);
    expect(await node.ask('mesh.test', 'NS')).toMatchObject({
      answers: [{ data: 'mesh.test' }],
      additionals: [{ name: 'mesh.test', data: '127.0.0.1' }],
    });
  });

  it('gives addresses for the name servers that lie in the zone', async () => {
    const node = await start(
      nodeEnv({ ...APEX, DMP_DNS_APEX_NS: 'ns.dns.mesh.test,ns.example.org' }),
    );
    const servers = await node.ask('mesh.test', 'NS');
    expect([dataOf(servers.answers), dataOf(servers.additionals)]).toEqual([
      ['ns.dns.mesh.test', 'ns.example.org'],
      ['192.0.2.1', '2001:db8::1'],
    ]);
    expect(dataOf((await node.ask('ns.dns.mesh.test', 'AAAA')).answers)).toEqual(['2001:db8::1']);
    expect((await node.ask('dns.mesh.test', 'A')).rcode).toBe('NOERROR');
  });

  it('takes name servers and addresses from the manifest', async () => {
    const nodes = [0, 1].map((n) => ({
      id: `n${n}`,
      http: `https://n${n}.mesh.test`,
      dns: `192.0.2.${n}`,
    }));
    const node = await start(nodeEnv({ DMP_CLUSTER_FILE: scratchFile(manifestWire({ nodes })) }));
    expect(dataOf((await node.ask('mesh.test', 'NS')).answers)).toEqual([
      'n0.mesh.test',
      'n1.mesh.test',
    ]);
    expect(dataOf((await node.ask('n1.mesh.test', 'A')).answers)).toEqual(['192.0.2.1']);
    expect(dataOf((await node.ask('mesh.test', 'A')).answers)).toEqual(['192.0.2.0', '192.0.2.1']);
  });
});

describe('a large answer', () => {
  it('is truncated over UDP at the size agreed, and whole over TCP whatever EDNS says', async () => {
    const node = await start(nodeEnv());
    await node.put('medium.mesh.test', 'm'.repeat(1000));
    for (const letter of 'abc') await node.put('large.mesh.test', letter.repeat(2048));
    const ask = (name: string, udpSize: number, transport?: 'tcp') =>
      exchange(node.dnsPort, queryPacket(`${name}.mesh.test`, 'TXT', { udpSize }), transport);

    expect(await ask('medium', 0)).toMatchObject({ flag_tc: true, answers: [], additionals: [] });
    expect(await ask('medium', 1232)).toMatchObject({ flag_tc: false, values: ['m'.repeat(1000)] });
    expect(await ask('large', 65_535)).toMatchObject({
      flag_tc: true,
      additionals: [{ udpPayloadSize: 1232 }],
    });
    expect((await ask('large', 512, 'tcp')).values).toHaveLength(3);
  });

  it('of heartbeats is truncated too, not dropped', async () => {
    const node = await start(gossipEnv('self'));
    for (let index = 0; index < 25; index++) await node.ping(heartbeatWire(`n${index}`));
    expect((await node.ask('_dnsmesh-seen.mesh.test')).flag_tc).toBe(true);
    expect(await node.txt('_dnsmesh-seen.mesh.test')).toHaveLength(20);
  });
});

describe('the listeners', () => {
  const query = () => queryPacket('mesh.test', 'SOA');

  it('answer many queries on one connection, in order', async () => {
    const node = await start(nodeEnv());
    const queries = Array.from({ length: 300 }, query);
    const replies = await sendOverTcp(node.dnsPort, queries);
    expect(replies.map((reply) => reply.readUInt16BE())).toEqual(
      queries.map((packet) => packet.readUInt16BE()),
    );
  });

  it('send one datagram for a query, and none for a scrap or a response', async () => {
    const node = await start(nodeEnv());
    const response = queryPacket('mesh.test', 'SOA');
    response[2] |= 0x80;
    const replies = await sendDatagrams(node.dnsPort, [
      query(),
      Buffer.alloc(0),
      Buffer.alloc(5),
      response,
      query(),
    ]);
    expect(replies.map((reply) => decode(reply).rcode)).toEqual(['NOERROR', 'NOERROR']);
    expect(await node.metric('dmp_dns_queries_total{outcome="malformed"}')).toBe(3);
  });

  it('limit UDP and TCP each by itself', async () => {
    const node = await start(nodeEnv({ DMP_DNS_RATE: '0.01', DMP_DNS_BURST: '2' }));
    expect(await sendDatagrams(node.dnsPort, [query(), query()])).toHaveLength(2);
    expect(await sendOverTcp(node.dnsPort, [query(), query(), query()])).toHaveLength(2);

    const socket = createSocket('udp4');
    socket.send(query(), node.dnsPort, '127.0.0.1', () => socket.close());
    await expect.poll(() => node.metric('dmp_dns_queries_total{outcome="rate_limited"}')).toBe(2);
  });

  it.each(['TCP', 'UDP'])(
    'fail start-up if the %s port is taken, and leave the other free',
    async (protocol) => {
      const env = await nodeEnv();
      const port = Number(env.DMP_DNS_PORT);
      const squatter =
        protocol === 'TCP'
          ? createServer().listen(port, '127.0.0.1')
          : createSocket('udp4').bind(port, '127.0.0.1');
      await once(squatter, 'listening');
      await expect(start(env)).rejects.toThrow(
        `cannot listen on ${protocol} 127.0.0.1:${port} (DMP_DNS_PORT)`,
      );
      await once(squatter.close(), 'close');
      expect((await (await start(env)).ask('mesh.test', 'SOA')).rcode).toBe('NOERROR');
    },
  );

  it('close at once on shutdown, with a connection open', async () => {
    const node = await start(nodeEnv());
    const socket = connect(node.dnsPort, '127.0.0.1');
    onTestFinished(() => void socket.destroy());
    socket.write(Buffer.concat([Buffer.from([0, query().length]), query()]));
    await once(socket, 'data');
    await Promise.all([node.stop(), once(socket, 'close', { signal: AbortSignal.timeout(8000) })]);
    expect(socket.destroyed).toBe(true);
  });
});

const hasIpv6 = Object.values(networkInterfaces())
  .flat()
  .some(({ address }) => address === '::1');

describeUnless(
  hasIpv6 ? undefined : 'this machine has no IPv6 loopback',
  'with two addresses',
  () => {
    it('answers over IPv4 and IPv6', async () => {
      const node = await start(nodeEnv({ DMP_DNS_HOST: '127.0.0.1,::1' }));
      for (const send of [sendDatagrams, sendOverTcp]) {
        for (const host of ['127.0.0.1', '::1']) {
          const [reply] = await send(node.dnsPort, [queryPacket('mesh.test', 'AAAA')], host);
          expect(dataOf(decode(reply).answers)).toEqual(['::1']);
        }
      }
    });
  },
);
