import { connect } from 'node:net';
import { text } from 'node:stream/consumers';
import { describe, expect, inject, it } from 'vitest';
import { identityLabel } from '../../protocol/subject.ts';
import { describeUnless } from '../support/needs.ts';
import { MULTI_TENANT, nodeEnv, OPERATOR_TOKEN as token, start } from '../support/node.ts';
import { register } from '../support/registration.ts';
import { missingPostgres, newPostgres } from '../support/scratch.ts';
import { link } from '../support/servers.ts';

const NAME = 'a.mesh.test';
const PATH = `/v1/records/${NAME}`;
const SLOT = 'slot-0.mb-0123456789ab.mesh.test';

describe('/v1/records', () => {
  it('adds, reads and deletes with the status codes that stock clients compare', async () => {
    const node = await start(nodeEnv());
    expect([
      await node.put('A.Mesh.TEST.', 'x'),
      await node.put(NAME, 'y'),
      await node.put(NAME, 'y'),
    ]).toEqual([201, 201, 201]);
    expect(await node.request('GET', PATH, { token })).toMatchObject({
      status: 200,
      json: { name: NAME, values: ['x', 'y'] },
    });
    expect((await node.request('GET', '/stats')).json).toEqual({ records: 2 });

    expect([
      await node.delete(NAME, 'z'),
      await node.delete(NAME, 'x'),
      await node.txt(NAME),
    ]).toEqual([404, 204, ['y']]);
    expect([await node.delete(NAME), await node.delete('b.mesh.test')]).toEqual([204, 404]);
    expect(await node.request('GET', PATH, { token })).toMatchObject({
      status: 404,
      json: { values: [] },
    });
    expect(await node.metric('dmp_http_requests_total{method="POST",status="201"}')).toBe(3);
  });

  it('refuses a bad name, value or ttl, and says which', async () => {
    const node = await start(nodeEnv());
    const cases = [
      ['a..b', { value: 'x' }, 'name'],
      ['a%20b.test', { value: 'x' }, 'name'],
      ['%E0%A4', { value: 'x' }, 'URL'],
      [`_${'a'.repeat(63)}.test`, { value: 'x' }, 'name'],
      [NAME, { value: '' }, 'value'],
      [NAME, { value: 'a"b' }, 'value'],
      [NAME, { value: 'a\nb' }, 'value'],
      [NAME, { value: '\ud800' }, 'value'],
      [NAME, { value: 'é'.repeat(1025) }, '2048 bytes'],
      ...[0, 1.5, '5', 86_401].map((ttl) => [NAME, { value: 'x', ttl }, 'ttl']),
      [NAME, ['x'], 'JSON object'],
    ];
    for (const [name, json, cause] of cases) {
      const answer = await node.request('POST', `/v1/records/${name}`, { json, token });
      expect(answer).toMatchObject({
        status: 400,
        json: { error: expect.stringContaining(cause) },
      });
    }
    expect(await node.metric('dmp_records')).toBe(0);
  });

  it('does not take a garbled DELETE for "everything"', async () => {
    const node = await start(nodeEnv());
    await node.put(NAME, 'x');
    for (const body of ['{"value":', '{"valeu":"y"}', '{"value":5}', '"x"', Buffer.from([0xff])]) {
      expect((await node.request('DELETE', PATH, { body, token })).status).toBe(400);
    }
    expect(await node.txt(NAME)).toEqual(['x']);
  });

  it('reads requests as proxies and old clients send them', async () => {
    const node = await start(nodeEnv());
    const send = (request: string) => {
      const socket = connect(Number(node.env.DMP_HTTP_PORT), '127.0.0.1');
      socket.write(request);
      return text(socket);
    };
    const auth = `Authorization: bearer ${token}\r\n`;
    const absolute = `POST http://127.0.0.1${PATH} HTTP/1.0\r\n${auth}Content-Length: 13\r\n\r\n{"value":"x"}`;
    const chunked = `DELETE ${PATH} HTTP/1.1\r\nHost: a\r\nConnection: close\r\n${auth}Transfer-Encoding: chunked\r\n\r\nd\r\n{"value":"y"}\r\n0\r\n\r\n`;
    expect(await send(absolute)).toMatch(/^HTTP\/1.1 201/);
    expect(await send(chunked)).toMatch(/^HTTP\/1.1 404/);
    expect(await node.txt(NAME)).toEqual(['x']);
  });

  it('refuses clearly when a name or the store is full, and has room again once values expire', async () => {
    const node = await start(
      nodeEnv({ DMP_MAX_VALUES_PER_NAME: '1', DMP_MAX_STORE_BYTES: '1000' }),
    );
    expect([
      await node.put(NAME, 'x'),
      await node.put(NAME, 'y'),
      await node.put('b.mesh.test', 'x'),
    ]).toEqual([201, 413, 201]);
    const full = await node.request('POST', '/v1/records/c.mesh.test', {
      json: { value: 'x' },
      token,
    });
    expect(full).toMatchObject({ status: 507, json: { error: 'the store is full' } });
    node.skip(300);
    expect(await node.put('c.mesh.test', 'x')).toBe(201);
  });

  it('limits each address before it looks at the token', async () => {
    const node = await start(nodeEnv({ DMP_HTTP_RATE: '0.01', DMP_HTTP_BURST: '2' }));
    const guess = { token: 'guess' };
    expect([
      await node.put(NAME, 'x', guess),
      await node.put(NAME, 'x', guess),
      await node.put(NAME, 'x'),
    ]).toEqual([401, 401, 429]);
    expect((await node.request('GET', '/health')).json).toEqual({ status: 'ok' });
  });
});

describe('auth', () => {
  it('is open on loopback when there is no token, but issues none', async () => {
    const node = await start(nodeEnv({ DMP_OPERATOR_TOKEN: '' }));
    expect(await node.put(NAME, 'x', { token: '' })).toBe(201);
    expect((await node.request('GET', '/v1/tokens')).status).toBe(401);
  });

  it('takes the operator token for every write, read and scrape once there is one', async () => {
    const node = await start(nodeEnv());
    for (const [method, path] of [
      ['POST', PATH],
      ['DELETE', PATH],
      ['GET', PATH],
      ['GET', '/metrics'],
      ['GET', '/v1/tokens'],
    ]) {
      expect((await node.request(method, path)).status).toBe(401);
      expect((await node.request(method, path, { token: `${token}x` })).status).toBe(401);
    }
    expect((await node.request('GET', '/metrics', { token })).text).toContain('dmp_records 0');
  });

  it("lets a user write its own names and add mail, but not delete or crowd out others'", async () => {
    const node = await start(nodeEnv({ ...MULTI_TENANT, DMP_MAX_VALUES_PER_NAME: '8' }));
    const [alice, bob] = [
      (await register(node, 'alice@mesh.test')).json,
      (await register(node, 'bob@mesh.test')).json,
    ];
    const identity = `${identityLabel('alice', 16)}.mesh.test`;
    expect([await node.put(identity, 'x', alice), await node.put(identity, 'y', bob)]).toEqual([
      201, 401,
    ]);
    expect([
      await node.delete(identity, 'x', bob),
      await node.delete(identity, 'x', alice),
    ]).toEqual([401, 204]);
    expect(await node.put('cluster.mesh.test', 'x', alice)).toBe(401);

    const statuses = [];
    for (const value of 'abc') statuses.push(await node.put(SLOT, value, bob));
    expect([...statuses, await node.put(SLOT, 'd', alice)]).toEqual([201, 201, 413, 201]);
    expect(await node.delete(SLOT, 'a', bob)).toBe(401);
  });

  it('limits each user token by itself', async () => {
    const rate = {
      DMP_REGISTRATION_ISSUED_RATE_PER_SEC: '0.01',
      DMP_REGISTRATION_ISSUED_RATE_BURST: '1',
    };
    const node = await start(nodeEnv({ ...MULTI_TENANT, ...rate }));
    const [alice, bob] = [
      (await register(node, 'alice@mesh.test')).json,
      (await register(node, 'bob@mesh.test')).json,
    ];
    expect([
      await node.put(SLOT, 'a', alice),
      await node.put(SLOT, 'b', alice),
      await node.put(SLOT, 'c', bob),
    ]).toEqual([201, 429, 201]);
  });
});

describeUnless(missingPostgres(), 'while PostgreSQL is away', () => {
  it('reads go on, writes get 503, and the node recovers alone', async () => {
    const url = new URL(inject('postgresUrl'));
    const path = await link(Number(url.port));
    url.port = String(path.port);
    const node = await start(nodeEnv({ ...newPostgres(), DMP_DATABASE_URL: url.href }));
    const health = async () => (await node.request('GET', '/health')).status;
    await node.put(NAME, 'x');

    path.cut();
    await expect.poll(health).toBe(503);
    expect([
      await node.put(NAME, 'y'),
      await node.txt(NAME),
      (await node.admin('/readyz')).status,
    ]).toEqual([503, ['x'], 200]);

    path.mend();
    await expect.poll(health).toBe(200);
    expect([await node.put(NAME, 'z'), await node.txt(NAME)]).toEqual([201, ['x', 'z']]);
  });
});
