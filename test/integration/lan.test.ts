import { spawn } from 'node:child_process';
import { createSocket } from 'node:dgram';
import { once } from 'node:events';
import { expect, it, onTestFinished } from 'vitest';
import { signBeacon } from '../../protocol/beacon.ts';
import { DMP, run } from '../support/cli.ts';
import { bridgedHosts, missingNamespaces } from '../support/namespaces.ts';
import { describeUnless } from '../support/needs.ts';
import { type Env, gossipEnv, start } from '../support/node.ts';
import { freePort } from '../support/ports.ts';
import { keyOf } from '../support/wires.ts';

const LOOPBACK_BROADCAST = '127.255.255.255';

describeUnless(missingNamespaces(), 'nodes on one bridge', () => {
  async function startOn(host: string[], address: string, overrides: Env = {}) {
    const endpoint = `http://${address}:8053`;
    // The intervals are the defaults, so only a prompt answer to a beacon is quick enough.
    const env = await gossipEnv(address, {
      DMP_HTTP_HOST: '0.0.0.0',
      DMP_HTTP_PORT: '8053',
      DMP_HEARTBEAT_SELF_ENDPOINT: endpoint,
      DMP_HEARTBEAT_INTERVAL_SECONDS: '',
      DMP_HEARTBEAT_SUBMIT_RATE_PER_SEC: '',
      DMP_LAN_ENABLED: '1',
      ...overrides,
    });
    const dmp = [...host, process.execPath, DMP];
    const child = spawn('nsenter', [...dmp, 'node'], { env: { PATH: process.env.PATH, ...env } });
    const closed = once(child, 'close');
    onTestFinished(async () => void (child.kill('SIGKILL'), await closed));
    let log = '';
    child.stderr.on('data', (chunk) => (log += chunk));
    await expect.poll(() => log).toContain('node started');

    async function listed() {
      const { stdout } = await run('nsenter', [...dmp, 'nodes', endpoint, '--json']);
      return JSON.parse(stdout).nodes.map((node) => node.endpoint);
    }
    return { endpoint, listed };
  }

  it('list each other by beacon alone, and not one that sends none', async () => {
    const hosts = await bridgedHosts(['192.168.77.1/24', '192.168.77.2/24', '192.168.77.3/24']);
    const [a, silent] = await Promise.all([
      startOn(hosts[0], '192.168.77.1'),
      startOn(hosts[2], '192.168.77.3', { DMP_LAN_ENABLED: '0' }),
    ]);
    const b = await startOn(hosts[1], '192.168.77.2');

    await expect.poll(a.listed).toEqual([b.endpoint]);
    await expect.poll(b.listed).toEqual([a.endpoint]);
    expect(await silent.listed()).toEqual([]);
  });
});

const notLinux = process.platform === 'linux' ? undefined : 'only Linux broadcasts on loopback';

describeUnless(notLinux, 'beacons on loopback', () => {
  async function lanEnv(name: string, port: number) {
    const env = await gossipEnv(name, { DMP_LAN_ENABLED: '1', DMP_LAN_PORT: String(port) });
    return { ...env, DMP_HEARTBEAT_SELF_ENDPOINT: `http://127.0.0.1:${env.DMP_HTTP_PORT}` };
  }

  async function broadcaster(address: string, port: number) {
    const socket = createSocket('udp4');
    onTestFinished(() => void socket.close());
    await once(socket.bind({ address, port: 0 }), 'listening');
    socket.setBroadcast(true);
    return (packet: Buffer) => socket.send(packet, port, LOOPBACK_BROADCAST);
  }

  it('join the nodes of one machine, and show in status and metrics', async () => {
    const port = await freePort();
    const [a, b] = await Promise.all([start(lanEnv('a', port)), start(lanEnv('b', port))]);

    await expect.poll(() => a.seen()).toEqual([b.url]);
    await expect.poll(() => b.seen()).toEqual([a.url]);
    expect((await a.status()).discovery).toEqual({
      lan: { links: ['127.0.0.1/8'], peers: 1, failure: null },
    });
    expect(await a.metric('dmp_lan_peers')).toBe(1);
    expect(await a.metric('dmp_discovery_up{source="lan"}')).toBe(1);
  });

  it('bring a node that restarts back to the peers that it had, without waiting for a round', async () => {
    const port = await freePort();
    const slow = { DMP_HEARTBEAT_INTERVAL_SECONDS: '300', DMP_LAN_INTERVAL_SECONDS: '1' };
    const [a] = await Promise.all(
      ['a', 'b'].map(async (name) => start({ ...(await lanEnv(name, port)), ...slow })),
    );
    const answers = (node) => node.metric('dmp_heartbeats_sent_total{result="ok"}');
    await expect.poll(() => answers(a)).toBe(1);
    await a.stop();

    const again = await start(a.env);
    await expect.poll(() => answers(again)).toBe(1);
  });

  it('cannot aim pings at another address than their own, nor be replayed', async () => {
    const port = await freePort();
    const [node, bystander] = await Promise.all([
      start(lanEnv('a', port)),
      start(gossipEnv('bystander')),
    ]);
    await expect.poll(async () => (await node.status()).discovery.lan.links).toHaveLength(1);
    const refused = (result: string) =>
      node.metric(`dmp_lan_beacons_received_total{result="${result}"}`);

    const fields = { address: '127.0.0.2', sentAtMs: Date.now(), origin: bystander.url };
    const beacon = signBeacon(fields, keyOf('stranger'));
    const send = await broadcaster('127.0.0.2', port);
    const sendFromElsewhere = await broadcaster('127.0.0.3', port);
    send(beacon);
    send(beacon);
    sendFromElsewhere(beacon);

    await expect.poll(() => refused('replayed')).toBe(1);
    await expect.poll(() => refused('wrong-source')).toBe(1);
    await expect
      .poll(() => node.metric('dmp_heartbeats_sent_total{result="blocked"}'))
      .toBeGreaterThan(0);
    expect(await bystander.metric('dmp_http_requests_total{method="POST",status="400"}')).toBeNaN();
  });

  it('fail alone when another program has their port', async () => {
    const port = await freePort();
    const squatter = createSocket('udp4');
    onTestFinished(() => void squatter.close());
    await once(squatter.bind({ address: LOOPBACK_BROADCAST, port }), 'listening');

    const node = await start(lanEnv('a', port));
    await expect.poll(() => node.metric('dmp_discovery_up{source="lan"}')).toBe(0);
    expect((await node.status()).discovery.lan.failure).toContain('another program has it');
    expect(await node.put('a.mesh.test', 'still serving')).toBe(201);
  });
});
