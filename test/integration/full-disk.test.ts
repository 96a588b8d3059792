// A node whose SQLite database lies on a real filesystem that fills up.
import { expect, it } from 'vitest';
import { DMP, run } from '../support/cli.ts';
import { clusterEnvs, manifestOf, untilInSync } from '../support/cluster.ts';
import { add, exchange, signed, updatePacket } from '../support/dns.ts';
import { describeUnless } from '../support/needs.ts';
import {
  type Env,
  MULTI_TENANT,
  type NodeClient,
  OPERATOR_TOKEN,
  spawnNodeWith,
  start,
} from '../support/node.ts';
import { registerKey } from '../support/registration.ts';
import { replaceFile } from '../support/scratch.ts';
import { missingSmallDisk, type SmallDisk, smallDisk } from '../support/small-disk.ts';

const NAME = 'kept.mesh.test';
const SETTINGS = {
  ...MULTI_TENANT,
  DMP_TSIG_LOOSE_SCOPE: '1',
  DMP_DHT_ENABLED: '1',
  DMP_ATTESTATION_ENABLED: '1',
  DMP_ATTESTATION_BUILDS: '0'.repeat(64),
};

function spawnOn(disk: SmallDisk, env: Env) {
  return spawnNodeWith([...disk.enter, process.execPath], { ...env, ...disk.store });
}

async function expectReadsServed(node: NodeClient) {
  const overHttp = await node.request('GET', `/v1/records/${NAME}`, { token: OPERATOR_TOKEN });
  expect(overHttp.json.values).toEqual(['before']);
  expect((await node.ask(NAME)).values).toEqual(['before']);
  expect(await node.txt(NAME)).toEqual(['before']);
  expect((await node.request('GET', '/v1/nodes/seen')).status).toBe(200);
  expect((await node.admin('/readyz')).status).toBe(200);
}

async function expectWritesRefused(node: NodeClient) {
  const write = { json: { value: 'refused' }, token: OPERATOR_TOKEN };
  const { status, json } = await node.request('POST', `/v1/records/${NAME}`, write);
  expect([status, json]).toEqual([507, { error: 'the disk is full' }]);
  expect(await node.delete(NAME, 'before')).toBe(507);
}

describeUnless(missingSmallDisk(), 'a node on a full disk', () => {
  it('refuses writes, serves reads, and catches up once there is room', async () => {
    const disk = await smallDisk(8);
    const envs = await clusterEnvs(2, SETTINGS);
    const [node, sibling] = await Promise.all([spawnOn(disk, envs[0]), start(envs[1])]);
    await untilInSync([node, sibling]);
    const { key } = await registerKey(node, 'alice@mesh.test');
    const update = async (value: string) => {
      const packet = signed(updatePacket('mesh.test', [add(NAME, value)]), key);
      return (await exchange(node.dnsPort, packet)).rcode;
    };
    expect(await node.put(NAME, 'before')).toBe(201);

    disk.fill();
    await expectWritesRefused(node);
    expect(await update('refused')).toBe('SERVFAIL');
    expect(await sibling.put(NAME, 'meanwhile')).toBe(201);
    await expect
      .poll(async () => (await node.status()).sync.peers[0].error)
      .toContain('disk is full');
    await expectReadsServed(node);

    disk.makeRoom();
    expect([await node.put(NAME, 'by HTTP'), await update('by UPDATE')]).toEqual([201, 'NOERROR']);
    for (const member of [node, sibling]) {
      await expect
        .poll(() => member.txt(NAME))
        .toEqual(['before', 'by HTTP', 'by UPDATE', 'meanwhile']);
    }
  });

  // A clean stop removes SQLite's side files, and whatever filled the disk takes their room too.
  it.each(['SIGKILL', 'SIGTERM'] as const)(
    'starts there after %s, though it has rows to purge, a new manifest and a new policy',
    async (signal) => {
      const disk = await smallDisk(8);
      const [env] = await clusterEnvs(1, SETTINGS);
      const first = await spawnOn(disk, env);
      await first.put(NAME, 'before');
      await first.put(NAME, 'brief', { ttl: 1 });
      await expect.poll(() => first.txt(NAME)).toEqual(['before']);
      await first.kill(signal);

      disk.fill();
      const manifest = manifestOf([env], 2n);
      replaceFile(env.DMP_CLUSTER_FILE, manifest);
      const node = await spawnOn(disk, { ...env, DMP_MAX_TTL: '3600' });
      await expectWritesRefused(node);
      await expectReadsServed(node);
      expect(await node.txt('cluster.mesh.test')).toEqual([manifest]);

      disk.makeRoom();
      expect(await node.put(NAME, 'after')).toBe(201);
      const [program, ...args] = [...disk.enter, process.execPath, DMP, 'backup'];
      const backUp = async () => (await run(program, args, { env: node.env })).stdout;
      await expect.poll(backUp).toContain(manifest);
      expect(await backUp()).toContain('"after"');
    },
  );
});
