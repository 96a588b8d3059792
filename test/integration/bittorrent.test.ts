import { createSocket } from 'node:dgram';
import { once } from 'node:events';
import { describe, expect, it, onTestFinished } from 'vitest';
import { BitTorrentNode } from '../../node/features/rendezvous/bittorrent.ts';
import { GuardedSocket } from '../../node/features/rendezvous/guarded-socket.ts';
import { systemClock } from '../../runtime/clock.ts';
import { startPrivateDht } from '../support/bittorrent.ts';
import { recordingLog } from '../support/log.ts';
import { freePort } from '../support/ports.ts';
import { keyOf } from '../support/wires.ts';

const HOST = '127.0.0.1';
const SLOT = { key: keyOf('slot'), salt: Buffer.from('salt') };
const PING = Buffer.from(`d1:ad2:id20:${'x'.repeat(20)}e1:q4:ping1:t2:aa1:y1:qe`);

function runNode(ports: number[], resolve = async () => [HOST]) {
  const { log, lines } = recordingLog();
  const packets: string[] = [];
  const count = (result: string) => void packets.push(result);
  const routers = ports.map((port) => ({ host: 'router.test', port }));
  const node = new BitTorrentNode(
    { clock: systemClock, log, count, resolve, isAllowed: () => false },
    { host: HOST, port: 0, routers, greetMs: 50 },
  );
  const stopping = new AbortController();
  const running = node.run(stopping.signal);
  async function stop() {
    stopping.abort();
    await running;
  }
  onTestFinished(stop);
  return { node, lines, packets, signal: stopping.signal };
}

async function startRouter(port: number) {
  const dht = await startPrivateDht({ host: HOST, count: 1, port });
  onTestFinished(dht.stop);
  return port;
}

describe('a node on the BitTorrent DHT', () => {
  it('sends nothing until its router resolves, and then waits for it to come up', async () => {
    const port = await freePort();
    let isKnown = false;
    let asked = 0;
    const { node, lines, packets } = runNode([port], async () => {
      asked++;
      if (!isKnown) throw new Error('no such name');
      return [HOST];
    });
    await expect.poll(() => asked).toBeGreaterThan(3);
    expect(packets).toEqual([]);
    expect(lines).toMatchObject([{ router: 'router.test', error: 'no such name' }]);

    isKnown = true;
    await expect.poll(() => packets).toContain('sent');
    expect(node.knownNodes).toBe(0);
    await startRouter(port);
    await expect.poll(() => node.knownNodes).toBe(1);
  });

  it("reads every storer's value where they disagree", async () => {
    const ports = [await startRouter(await freePort()), await startRouter(await freePort())];
    for (const port of ports) {
      const { node, signal } = runNode([port]);
      await node.put(SLOT, Buffer.from(`at ${port}`), signal);
    }
    const { node, signal } = runNode(ports);
    const read = async () => (await node.get(SLOT, signal)).map(String).sort();
    await expect.poll(read).toEqual(ports.map((port) => `at ${port}`).sort());
  });
});

describe('its socket', () => {
  async function openPair(permits: () => boolean) {
    const results: string[] = [];
    const clock = { ...systemClock, monotonicNow: () => 0 };
    const guarded = new GuardedSocket({ clock, permits, count: (result) => results.push(result) });
    await guarded.open(HOST, 0);
    const peer = createSocket('udp4').bind(0, HOST);
    await once(peer, 'listening');
    onTestFinished(() => {
      guarded.close();
      peer.close();
    });

    async function ping() {
      const before = results.length;
      peer.send(PING, guarded.address().port, HOST);
      await expect.poll(() => results.length, { interval: 1 }).toBe(before + 1);
    }
    return { guarded, peer, results, ping };
  }

  it('passes nothing to or from an address that is not permitted', async () => {
    const { guarded, peer, results, ping } = await openPair(() => false);
    guarded.send(PING, 0, PING.length, peer.address().port, HOST);
    await ping();
    expect(results).toEqual(['blocked', 'blocked']);
  });

  it('contains what the library throws, and limits queries', async () => {
    const { guarded, results, ping } = await openPair(() => true);
    guarded.once('message', () => {
      throw new TypeError('a field is missing');
    });
    for (let sent = 0; sent <= 500; sent++) await ping();
    expect(results).toEqual(['malformed', ...Array(499).fill('received'), 'rate-limited']);
  });
});
