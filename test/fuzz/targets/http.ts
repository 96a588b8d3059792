// The queries, cursors and bodies of the HTTP API. The input describes one request.
import assert from 'node:assert/strict';
import { MemberCipher } from '../../../node/replication/member-cipher.ts';
import { isObject, isString } from '../../../protocol/parsed.ts';
import { START_MS } from '../../support/clock.ts';
import { application } from '../../support/registration.ts';
import { quietNode, SETTINGS } from '../quiet-node.ts';
import { asJson, isShallow, jsonIn, type Targets } from '../target.ts';
import { TSIG_CREDENTIAL } from './dns.ts';

const NAME = '/v1/records/a.mesh.test';
const COMPARISONS = [
  { step: 'sums', afterSlot: 0, depth: 1, parents: [0] },
  { step: 'list', slots: [{ slot: START_MS / 1000 + 60, buckets: [0, 1] }] },
  { step: 'rows', positions: [START_MS * 1024] },
];
const REQUESTS = [
  { method: 'POST', url: NAME, body: { value: 'text', ttl: 60 } },
  { method: 'GET', url: NAME },
  { method: 'DELETE', url: NAME, body: { value: 'text' } },
  { method: 'GET', url: '/v1/sync/digest?cursor=0:a.mesh.test:00&limit=5&since=1' },
  { method: 'GET', url: '/v1/sync/log?cursor=EPOCH:1&wait_ms=1&manifest_seq=0' },
  ...COMPARISONS.map((body) => ({ method: 'POST', url: '/v1/sync/compare', body })),
  { method: 'POST', url: '/v1/sync/probe', body: { epoch: 'other', nonce: 'ab' } },
  { method: 'POST', url: '/v1/sync/pull', body: { names: ['a.mesh.test'] } },
  { method: 'GET', url: '/v1/nodes/seen?after=0' },
  { method: 'POST', url: '/v1/attest', body: { nonce: 'ab'.repeat(32) } },
  { method: 'POST', url: '/v1/tokens', body: { subject: 'bob@mesh.test', kind: 'token', ttl: 9 } },
  {
    method: 'POST',
    url: '/v1/tokens',
    body: { subject: 'bob@mesh.test', kind: 'tsig', scopes: ['*.mesh.test'] },
  },
  { method: 'DELETE', url: '/v1/tokens/bob@mesh.test' },
  { method: 'POST', url: '/v1/registration/confirm', applicant: 'carol@mesh.test', body: {} },
  { method: 'POST', url: '/v1/registration/tsig-confirm', applicant: 'dan@mesh.test', body: {} },
  ...[
    { step: 'pull', cursor: 'EPOCH:0', waitMs: 0 },
    ...COMPARISONS,
    { step: 'merge', credentials: [TSIG_CREDENTIAL] },
  ].map((message) => ({
    method: 'POST',
    url: '/v1/sync/credentials',
    toSeal: { ...message, sentAt: START_MS },
  })),
];

export const http: Targets = {
  async 'http-request'() {
    const { parts, api, assertNoFault, close } = await quietNode();
    const cipher = new MemberCipher(SETTINGS.DMP_MEMBER_SECRET);
    const client = {
      request: async (method, url) => ({ json: (await api.inject({ method, url })).json() }),
    };

    async function bodyOf({ body, applicant, toSeal }: Record<string, unknown>) {
      if (isObject(toSeal)) return { sealed: cipher.encrypt(toSeal) };
      return isString(applicant) ? { ...(await application(client, applicant)), ...body } : body;
    }

    return {
      seeds: asJson(REQUESTS),
      maxBytes: 8 * 1024,
      async run(input) {
        const text = input.toString().replaceAll('EPOCH', parts.database.epoch);
        const request = jsonIn(Buffer.from(text)) ?? {};
        const { method, url } = request;
        const isKnown = REQUESTS.some((known) => known.method === method);
        if (!isKnown || !isString(url) || !/^\/\w[!-~]*$/.test(url)) return false;

        const { DMP_SYNC_PEER_TOKEN, DMP_OPERATOR_TOKEN } = SETTINGS;
        const token = url.startsWith('/v1/sync/') ? DMP_SYNC_PEER_TOKEN : DMP_OPERATOR_TOKEN;
        const { statusCode, body } = await api.inject({
          method,
          url,
          headers: { authorization: `Bearer ${token}` },
          payload: isShallow(request) ? JSON.stringify(await bodyOf(request)) : input,
        });
        assertNoFault();
        assert.notEqual(statusCode, 500);
        if (statusCode >= 400) assert(body.length < 1024, 'a refusal is long');
        return statusCode < 300;
      },
      close,
    };
  },
};
