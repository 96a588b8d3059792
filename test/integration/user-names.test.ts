import { describe, expect, it } from 'vitest';
import { identityLabel } from '../../protocol/subject.ts';
import { startCluster } from '../support/cluster.ts';
import { add, exchange, signed, updatePacket } from '../support/dns.ts';
import { MULTI_TENANT, type NodeClient, nodeEnv, OPERATOR_TOKEN, start } from '../support/node.ts';
import { register, registerKey } from '../support/registration.ts';
import { identityWire, keyOf } from '../support/wires.ts';

const ERIN = 'erin@mesh.test';
const OWN = `${identityLabel('erin', 16)}.mesh.test`;
const IDENTITY = identityWire('erin', 1);
const token = OPERATOR_TOKEN;

const issue = async (node: NodeClient, json = {}) =>
  (await node.request('POST', '/v1/tokens', { json: { subject: ERIN, ...json }, token })).json;
const revoke = (node: NodeClient) => node.request('DELETE', `/v1/tokens/${ERIN}`, { token });

async function publish(node: NodeClient, issued) {
  if (issued.token) return expect(await node.put(OWN, IDENTITY, issued)).toBe(201);
  const secret = Buffer.from(issued.secret, 'base64').toString('hex');
  const key = { name: issued.keyName, algorithm: issued.algorithm, secret };
  const packet = signed(updatePacket('mesh.test', [add(OWN, IDENTITY)]), key);
  expect((await exchange(node.dnsPort, packet)).rcode).toBe('NOERROR');
}

describe('a name that the administrator issued', () => {
  it.each(['token', 'tsig'])('as a %s goes only to the key of its identity', async (kind) => {
    const [a, b] = await startCluster(2, MULTI_TENANT);
    const issued = await issue(a, { kind, subject: 'Erin@Mesh.Test' });
    expect((await register(b, ERIN, 'erin')).status).toBe(409);

    await publish(a, issued);
    await expect.poll(() => b.txt(OWN)).toEqual([IDENTITY]);
    for (const subject of [ERIN, 'ERIN@mesh.test', 'erin@other.test']) {
      expect((await register(a, subject, 'mallory')).status).toBe(409);
      expect((await registerKey(b, subject, 'mallory')).status).toBe(409);
    }
    expect((await register(b, ERIN, 'erin')).status).toBe(200);
    await b.delete(OWN);
    expect((await registerKey(b, ERIN, 'erin')).status).toBe(200);
  });

  it('is free again once its credential is revoked or expires', async () => {
    const node = await start(nodeEnv(MULTI_TENANT));
    await issue(node);
    await issue(node, { subject: 'fay@mesh.test', ttl: 100 });
    await revoke(node);
    node.skip(100);
    for (const subject of [ERIN, 'fay@mesh.test']) {
      expect((await register(node, subject, 'another')).status).toBe(200);
    }
  });

  it('does not go back to a squatter whose identity is still there', async () => {
    const node = await start(nodeEnv(MULTI_TENANT));
    const squatter = (await register(node, ERIN, 'mallory')).json;
    await node.put(OWN, identityWire('erin', 1, keyOf('mallory')), squatter);
    await revoke(node);
    const issued = await issue(node);
    node.skip(1);
    await publish(node, issued);
    expect((await register(node, ERIN, 'mallory')).status).toBe(409);
    expect((await register(node, ERIN, 'erin')).status).toBe(200);
  });
});

describe('one user', () => {
  it('cannot fill the store of credentials by registering again and again', async () => {
    const node = await start(nodeEnv(MULTI_TENANT));
    for (let count = 0; count < 64; count++) expect((await register(node, ERIN)).status).toBe(200);
    expect((await registerKey(node, ERIN)).status).toBe(429);
    node.skip(30 * 86_400);
    expect((await register(node, ERIN)).status).toBe(200);
  });

  it('gets a quota in no more than four domains', async () => {
    const node = await start(nodeEnv(MULTI_TENANT));
    const statuses = [];
    for (const domain of 'abcdea') {
      statuses.push((await register(node, `erin@${domain}.test`, 'erin')).status);
    }
    expect(statuses).toEqual([200, 200, 200, 200, 409, 200]);
  });
});
