// One sender must not be able to keep others from a mailbox. Each address of loopback is a sender.
import { createSocket } from 'node:dgram';
import { once } from 'node:events';
import { expect, it } from 'vitest';
import { clusterEnvs } from '../support/cluster.ts';
import { add, ANY, decode, record, TXT, updatePacket } from '../support/dns.ts';
import { MULTI_TENANT, type NodeClient, nodeEnv, start } from '../support/node.ts';
import { claimWire } from '../support/wires.ts';

const CLAIM = 'claim-0.mb-ffffffffffff.mesh.test';
const [MALLORY, SENDER] = ['127.0.0.2', '127.0.0.3'];
const SLOW = { DMP_CLAIM_RATE_BURST: '8', DMP_CLAIM_RATE_PER_USER_PER_SEC: '0.001' };

async function send(node: NodeClient, from: string, changes: Buffer[], prerequisites = []) {
  const socket = createSocket('udp4').bind(0, from);
  try {
    socket.send(updatePacket('mesh.test', changes, prerequisites), node.dnsPort, '127.0.0.1');
    const [reply] = await once(socket, 'message', { signal: AbortSignal.timeout(10_000) });
    return decode(reply).rcode;
  } finally {
    socket.close();
  }
}

const claim = (message: string, name = CLAIM) => add(name, claimWire(message));
const REPEATED = claim('repeated');

it.each([
  ['repeats one claim', () => [[REPEATED]]],
  ['sends new claims', (count) => [[claim(`${count}`, CLAIM.replace('0', count))]]],
  ['sends many at once', (count) => [[...'abcdefghi'].map((id) => claim(id + count))]],
  ['fails a prerequisite', (count) => [[claim(`${count}`)], [record(`x.${CLAIM}`, TXT, ANY)]]],
])('lets others through while one address %s', async (_what, update) => {
  const node = await start(nodeEnv({ ...MULTI_TENANT, ...SLOW }));
  for (let count = 0; count < 12; count++) await send(node, MALLORY, ...update(count));
  expect(await send(node, SENDER, [claim('honest')])).toBe('NOERROR');
});

it("holds many addresses to the mailbox's rate, and counts nothing for a refusal", async () => {
  const node = await start(nodeEnv({ ...MULTI_TENANT, ...SLOW }));
  const rcodes = [];
  for (const [index, messages] of ['abcd', 'efg', 'hi', 'j', 'k'].entries()) {
    const claims = [...messages].map((message) => claim(message));
    rcodes.push(await send(node, `127.0.1.${index + 1}`, claims));
  }
  expect(rcodes).toEqual(['NOERROR', 'NOERROR', 'SERVFAIL', 'NOERROR', 'SERVFAIL']);
});

it.each([
  ['a member secret', {}],
  ['no member secret', { DMP_MEMBER_SECRET: '' }],
])('gives an address one share in a cluster with %s, across restarts', async (_what, secret) => {
  const settings = { DMP_DNS_UPDATE_ENABLED: '1', DMP_MAX_VALUES_PER_NAME: '8', ...secret };
  const [a, b] = await Promise.all((await clusterEnvs(2, settings)).map(start));
  expect(await send(a, MALLORY, [claim('a'), claim('b')])).toBe('NOERROR');
  await expect.poll(() => b.txt(CLAIM)).toHaveLength(2);
  expect(await send(b, MALLORY, [claim('c')])).toBe('REFUSED');

  await a.stop();
  const again = await start(a.env);
  expect(await send(again, MALLORY, [claim('d')])).toBe('REFUSED');
  expect(await send(again, SENDER, [claim('e')])).toBe('NOERROR');
});

it('gives an address one share at a lone node, across restarts', async () => {
  const node = await start(nodeEnv({ ...MULTI_TENANT, DMP_MAX_VALUES_PER_NAME: '4' }));
  expect(await send(node, MALLORY, [claim('a')])).toBe('NOERROR');
  await node.stop();
  expect(await send(await start(node.env), MALLORY, [claim('b')])).toBe('REFUSED');
});
