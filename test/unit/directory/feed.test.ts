import { createPublicKey, verify } from 'node:crypto';
import { describe, expect, it } from 'vitest';
import { signFeed } from '../../../directory/feed.ts';
import { verifyFeed } from '../../../directory/verify.ts';
import {
  crawlTable,
  DIRECTORY_KEY,
  lists,
  NOW,
  originOf,
  wireOf,
} from '../../support/directory.ts';
import { forged, keyOf } from '../../support/wires.ts';

const { content, output } = await crawlTable(lists('a', 'b'), [originOf('a')]);
const text = output['feed.json'];

describe('a feed', () => {
  it("keeps stock's keys", () => {
    const feed = JSON.parse(text);
    const [a, b] = ['a', 'b'].map((name) => keyOf(name).publicKey);
    expect(feed).toMatchObject({ version: 2, generated_at: NOW, node_count: 2, resolvers: [] });
    expect(feed.seen_edges).toEqual([{ from_spk: a, to_spk: b, last_seen_ts: NOW - 60 }]);
    expect(feed.nodes[1]).toEqual({
      operator_spk_hex: b,
      endpoint: originOf('b'),
      version: 'test',
      zone: '',
      ts: NOW - 60,
      exp: NOW - 60 + 86_400,
      wire: wireOf('b'),
      last_seen_via: [originOf('a')],
      geo: null,
      host: null,
    });
  });

  it('verifies by the documented recipe, with none of our code', () => {
    const { signature, ...rest } = JSON.parse(text);
    const names = [...new Set([...text.matchAll(/"(\w+)":/g)].map(([, name]) => name))].sort();
    const message = Buffer.from(`DMPDIR01${JSON.stringify(rest, names)}`);
    const x = Buffer.from(rest.signer_spk_hex, 'hex').toString('base64url');
    const key = createPublicKey({ format: 'jwk', key: { kty: 'OKP', crv: 'Ed25519', x } });
    expect(verify(null, message, key, Buffer.from(signature, 'hex'))).toBe(true);
  });

  it('verifies after it is reformatted, but not under another key', () => {
    const reversed = Object.fromEntries(Object.entries(JSON.parse(text)).reverse());
    expect(verifyFeed(JSON.stringify(reversed, null, 2), DIRECTORY_KEY.publicKey).ok).toBe(true);
    expect(verifyFeed(text, keyOf('a').publicKey).reason).toContain('signed by another key');
  });

  it.each([
    [(feed) => feed.nodes.pop(), 'its signature does not match'],
    [(feed) => (feed.generated_at += 1), 'its signature does not match'],
    [(feed) => (feed.nodes[0].note = 'trusted'), 'its signature does not match'],
    [(feed) => delete feed.signature, 'it is not signed'],
    [(feed) => (feed.nodes[0].ts = 'now'), 'its nodes.0.ts is missing or malformed'],
  ])('is refused after the edit %s', (edit, reason) => {
    const feed = JSON.parse(text);
    edit(feed);
    expect(verifyFeed(JSON.stringify(feed)).reason).toContain(reason);
  });

  it.each([
    [(feed) => (feed.nodes[1].wire = forged(feed.nodes[1].wire)), 'refused: bad-signature'],
    [(feed) => (feed.nodes[1].endpoint = originOf('c')), 'nodes.1 differs from its heartbeat'],
    [(feed) => (feed.generated_at += 86_400), 'refused: expired'],
    [(feed) => (feed.node_count = 9), 'node_count'],
    [(feed) => (feed.nodes[1] = feed.nodes[0]), 'a node twice'],
    [(feed) => (feed.seen_edges[0].to_spk = keyOf('c').publicKey), 'seen_edges'],
  ])('is refused when its signer lies with %s', (edit, reason) => {
    const lie = structuredClone(content);
    edit(lie);
    expect(verifyFeed(JSON.stringify(signFeed(lie, DIRECTORY_KEY))).reason).toContain(reason);
  });
});
