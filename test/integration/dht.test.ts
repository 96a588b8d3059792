// The DHT between real processes, and through the command line.
import { describe, expect, it } from 'vitest';
import { hashOf } from '../../protocol/dht/keyspace.ts';
import { dmp } from '../support/cli.ts';
import { clusterEnvs, untilInSync } from '../support/cluster.ts';
import { missingCoturn, startCoturn } from '../support/coturn.ts';
import {
  DHT_ON,
  dhtEnv,
  dhtStatus,
  grantFor,
  lookUp,
  lookupFlags,
  untilContacts,
} from '../support/dht.ts';
import { describeUnless } from '../support/needs.ts';
import { type NodeClient, OPERATOR_TOKEN, spawnNode } from '../support/node.ts';
import { freePort } from '../support/ports.ts';
import { replaceFile, scratchFile } from '../support/scratch.ts';
import { link } from '../support/servers.ts';
import { CLUSTER_KEY, keyOf, manifestWire, seedOf } from '../support/wires.ts';

const deadUrl = async () => `http://127.1:${await freePort()}`;
const originOf = (url: string) => new URL(url).origin;
const atNode = ({ url }: NodeClient, ...args: string[]) =>
  dmp(['dht', ...args, '--node', url], { env: { DMP_OPERATOR_TOKEN: OPERATOR_TOKEN } });

describe('the DHT', () => {
  it("gives a cluster's manifest from its key and one unrelated node, with no DNS", async () => {
    const stranger = await spawnNode(dhtEnv('stranger'));
    // No name in the manifest leads anywhere.
    const wire = manifestWire({ nodes: [{ id: 'n0', http: 'https://n0.mesh.invalid' }] });
    const grantFile = scratchFile('');
    const member = await spawnNode(
      dhtEnv('n0', {
        DMP_CLUSTER_FILE: scratchFile(wire),
        DMP_DHT_BOOTSTRAP: stranger.url,
        DMP_DHT_GRANT_FILE: grantFile,
      }),
    );
    await untilContacts([stranger, member], 1);
    expect(await dhtStatus(member)).toMatchObject({ notAdvertisingBecause: 'no-grant' });
    expect(await lookUp(stranger, 'cluster', CLUSTER_KEY.publicKey)).toContain(
      'dht_lookup_failed: no cluster with this key',
    );

    const keyFile = scratchFile(seedOf('cluster').toString('hex'));
    const grant = await dmp(['dht', 'grant', keyOf('n0').publicKey, '--key', keyFile]);
    replaceFile(grantFile, Buffer.from(`\uFEFF${grant.stdout.replace(/\n/g, '\r\n')}`, 'utf16le'));
    await expect
      .poll(() => lookUp(stranger, 'cluster', CLUSTER_KEY.publicKey))
      .toMatchObject({
        manifest: { wire, clusterName: 'mesh.test' },
        cid: hashOf(wire),
        members: [{ publicKey: keyOf('n0').publicKey, endpoints: [member.url] }],
      });
    expect(await dhtStatus(member)).toMatchObject({ advertisingCluster: true });
    expect(await lookUp(stranger, 'get', hashOf(wire))).toMatchObject({ value: wire });

    // Neither has a seed, so it is the DHT that has fed gossip.
    await expect.poll(() => stranger.seen()).toEqual([member.env.DMP_HEARTBEAT_SELF_ENDPOINT]);

    await member.kill();
    const table = await dmp(['dht', 'cluster', CLUSTER_KEY.publicKey, ...lookupFlags(stranger)]);
    expect(table.stdout).toMatch(/Cluster: +mesh\.test\n[^]*n0 +https:\/\/n0\.mesh\.invalid/);
  });

  it('finds a member that has moved, for gossip and for replication', async () => {
    const stranger = await spawnNode(dhtEnv('stranger'));
    const envs = await clusterEnvs(2, { ...DHT_ON, DMP_DHT_BOOTSTRAP: stranger.url });
    envs[0].DMP_DHT_GRANT_FILE = scratchFile(JSON.stringify(grantFor('n0')));
    const [first, mover] = await Promise.all(envs.map(spawnNode));
    await untilInSync([first, mover]);
    const member = { id: 'n1', publicKey: keyOf('n1').publicKey };
    await expect
      .poll(() => dhtStatus(first))
      .toMatchObject({ members: [{ ...member, foundAt: null }] });

    // The one that stays is restarted too, so it must have kept the member's key.
    await Promise.all([first.kill(), mover.kill()]);
    const port = String(await freePort());
    const [stayer, moved] = await Promise.all([
      spawnNode(envs[0]),
      spawnNode({
        ...envs[1],
        DMP_HTTP_PORT: port,
        DMP_HEARTBEAT_SELF_ENDPOINT: `http://127.1:${port}`,
      }),
    ]);
    expect(await moved.put('news.mesh.test', 'from afar')).toBe(201);

    await expect.poll(() => stayer.txt('news.mesh.test')).toEqual(['from afar']);
    await expect
      .poll(async () => (await stayer.status()).members)
      .toMatchObject([{ id: 'n1', state: 'active', error: null }]);
    expect(await dhtStatus(stayer)).toMatchObject({ members: [{ ...member, foundAt: moved.url }] });
    expect(await stayer.metric('dmp_dht_moved_members')).toBe(1);
    expect(await lookUp(stranger, 'node', member.publicKey)).toMatchObject({
      endpoints: [moved.url],
    });

    await moved.kill();
    const back = await spawnNode(envs[1]);
    expect(await back.put('news.mesh.test', 'from home')).toBe(201);
    await expect.poll(() => stayer.txt('news.mesh.test')).toContain('from home');
    expect(await stayer.metric('dmp_dht_moved_members')).toBe(0);
  });

  it('serves a pinned record by its CID, until it is unpinned', async () => {
    const stranger = await spawnNode(dhtEnv('stranger'));
    const env = await dhtEnv('owner', { DMP_DHT_BOOTSTRAP: stranger.url });
    const owner = await spawnNode(env);
    const cid = hashOf('grüße');
    await owner.put('notice.mesh.test', 'grüße');
    expect((await owner.request('GET', `/dht/v1/content/${cid}`)).status).toBe(404);
    expect((await atNode(owner, 'pin', 'notice.mesh.test')).stdout).toContain(cid);
    await expect
      .poll(() => dmp(['dht', 'get', cid, ...lookupFlags(stranger)]))
      .toMatchObject({ code: 0, stdout: 'grüße\n' });

    const blocked = await dmp(['dht', 'get', cid, '--bootstrap', stranger.url]);
    expect(blocked).toMatchObject({ code: 1, stderr: expect.stringContaining('--allow-cidr') });

    await owner.kill();
    const restarted = await spawnNode(env);
    expect(JSON.parse((await atNode(restarted, 'pins', '--json')).stdout)).toEqual({
      pins: [{ cid, name: 'notice.mesh.test', held: true }],
    });
    expect((await atNode(restarted, 'unpin', cid)).code).toBe(0);
    await expect.poll(() => lookUp(stranger, 'get', cid)).toContain('no node advertises this CID');
    expect((await restarted.request('GET', `/dht/v1/content/${cid}`)).status).toBe(404);
  });

  it('reaches a node that only its relay leads to', async () => {
    const stranger = await spawnNode(dhtEnv('stranger'));
    const endpoint = await deadUrl();
    const env = await dhtEnv('hidden', {
      DMP_DHT_BOOTSTRAP: stranger.url,
      DMP_HEARTBEAT_SELF_ENDPOINT: endpoint,
    });
    const relay = `http://127.0.0.1:${(await link(Number(env.DMP_HTTP_PORT))).port}`;
    const hidden = await spawnNode({ ...env, DMP_DHT_RELAY: relay });

    await untilContacts([stranger], 1);
    await expect.poll(() => stranger.metric('dmp_heartbeats_sent_total{result="ok"}')).not.toBe(0);
    await expect
      .poll(() => lookUp(stranger, 'node', keyOf('hidden').publicKey))
      .toMatchObject({ endpoints: [originOf(endpoint)], relay });

    await hidden.put('notice.mesh.test', 'behind a wall');
    await atNode(hidden, 'pin', 'notice.mesh.test');
    await expect
      .poll(() => lookUp(stranger, 'get', hashOf('behind a wall')))
      .toMatchObject({ value: 'behind a wall', url: relay });
  });

  it('keeps trying a bootstrap node that is not there yet, and serves meanwhile', async () => {
    const lateEnv = await dhtEnv('late');
    const url = `http://127.0.0.1:${lateEnv.DMP_HTTP_PORT}`;
    const early = await spawnNode(dhtEnv('early', { DMP_DHT_BOOTSTRAP: url }));
    await expect
      .poll(async () => (await dhtStatus(early)).bootstrapError)
      .toMatch(/^bootstrap_failed: .*ECONNREFUSED/);
    expect(await early.put('a.mesh.test', 'still here')).toBe(201);
    const failed = await dmp(['dht', 'node', keyOf('early').publicKey, '--bootstrap', url]);
    expect(failed.stderr).toContain('dht_lookup_failed: bootstrap_failed');

    await untilContacts([await spawnNode(lateEnv), early], 1);
    await expect.poll(() => dhtStatus(early)).toMatchObject({ bootstrapError: null, values: 2 });
  });
});

describeUnless(missingCoturn(), 'STUN, against coturn', () => {
  it('advertises the address that it finds only once a peer has reached it', async () => {
    const [server, stranger] = await Promise.all([startCoturn(), spawnNode(dhtEnv('stranger'))]);
    const env = await dhtEnv('natted', { DMP_DHT_BOOTSTRAP: stranger.url });
    const forwarding = await link(Number(env.DMP_HTTP_PORT));
    forwarding.cut();
    const override = originOf(await deadUrl());
    const node = await spawnNode({
      ...env,
      DMP_DHT_ENDPOINT: override,
      DMP_DHT_STUN_SERVERS: `127.0.0.1:${await freePort()},${server}`,
      DMP_DHT_PUBLIC_PORT: String(forwarding.port),
    });
    const endpoint = `http://127.0.0.1:${forwarding.port}`;
    const advertised = async () =>
      (await lookUp(stranger, 'node', keyOf('natted').publicKey)).endpoints;

    await expect.poll(() => dhtStatus(node)).toMatchObject({ stun: { endpoint, reached: false } });
    await expect.poll(advertised).toEqual([override]);
    expect(await dhtStatus(stranger)).toMatchObject({ contacts: 0 });

    forwarding.mend();
    await expect.poll(advertised).toEqual([override, endpoint]);
    await untilContacts([stranger], 1);
  });
});
