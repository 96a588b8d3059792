import { expect, it } from 'vitest';
import { createServer } from '../../../runtime/http/server.ts';
import { clientKey } from '../../../runtime/net/rate-limiter.ts';
import { recordingLog } from '../../support/log.ts';

const PROXY = '10.0.0.1';
const V4 = '198.51.100.2';
const V6 = clientKey('2001:db8:1:2::1');

const app = createServer({ log: recordingLog().log, trustedProxies: ['10.0.0.0/8'] });
app.get('/', (request) => clientKey(request.ip));

async function clientOf(header: string, remoteAddress = PROXY) {
  return (await app.inject({ remoteAddress, url: '/', headers: { 'x-forwarded-for': header } }))
    .body;
}

it.each([
  [V4, V4],
  [`${V4}:50001`, V4],
  [` \t${V4}:1 ,`, V4],
  [`[${V4}]:50001`, V4],
  [`::FFFF:${V4}`, V4],
  [`::ffff:${V4}:50001`, V4],
  [`[::ffff:${V4}]:50001`, V4],
  ['::ffff:c633:6402', V4],
  [`0:0:0:0:0:ffff:${V4}`, V4],
  ['[2001:db8:1:2::9]', V6],
  ['[2001:DB8:1:2::9]:50001', V6],
  ['2001:db8:1:2::9:50001', V6],
  ['2001:db8:1:2:3:4:5:6:443', V6],
  ['[2001:db8:1:2::9%eth0]:1', V6],
  [`203.0.113.9, ${V4}:1, 10.0.0.2:50001`, V4],
  [`${'junk,'.repeat(2000)}${V4}:1`, V4],
  ['unknown', PROXY],
  ['_hidden:1', PROXY],
  ['198.51.100.002', PROXY],
  [`${V4} 1`, PROXY],
  [`${V4}, junk, 10.0.0.2`, '10.0.0.2'],
  ['', PROXY],
])('takes X-Forwarded-For %# for one client', async (header, client) => {
  expect(await clientOf(header)).toBe(client);
});

it('ignores the header from an address that is not a trusted proxy', async () => {
  expect(await clientOf(`${V4}:1`, '203.0.113.9')).toBe('203.0.113.9');
});
