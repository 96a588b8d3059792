// The pages that a node reads from its siblings, ours and stock, and from other tiers.
import assert from 'node:assert/strict';
import { Admission } from '../../../node/replication/admission.ts';
import { parseDigestCursor } from '../../../node/replication/digest.ts';
import { LogFollower } from '../../../node/replication/follower.ts';
import { RecordSource } from '../../../node/replication/record-source.ts';
import { pullStockPage } from '../../../node/replication/stock-reader.ts';
import { StoreIdentity } from '../../../node/replication/store-identity.ts';
import { parseChain } from '../../../protocol/chain.ts';
import { sha256Hex } from '../../../protocol/hash.ts';
import { isObject, isString, listOf } from '../../../protocol/parsed.ts';
import { checkReplicatedValue } from '../../../protocol/replicated-value.ts';
import { signProof } from '../../../protocol/tier-proof.ts';
import { Metrics } from '../../../runtime/metrics.ts';
import { START_MS } from '../../support/clock.ts';
import { recordingLog } from '../../support/log.ts';
import { keyOf } from '../../support/wires.ts';
import { quietNode } from '../quiet-node.ts';
import { asJson, isShallow, jsonIn, NOW, type Targets, unlessRefused } from '../target.ts';
import { chainFor, MANIFEST, PARENT_CHAIN, RECORDS } from './wires.ts';

const LATER = START_MS + 60_000;

export const ROWS = ['plain text', null, ...RECORDS].map((value, index) => ({
  name: `r${index}.mesh.test`,
  hash: sha256Hex(value ?? ''),
  value,
  ...{ expiresAt: LATER, keepUntil: LATER, clock: START_MS, origin: 'other', writer: '' },
}));

const RIGHT_CLOCK = { problem: undefined, refreshIfStepped: async () => undefined };

function rehashed(row: unknown) {
  return isObject(row) && isString(row.value) ? { ...row, hash: sha256Hex(row.value) } : row;
}

async function syncingNode(settings = {}, files = {}) {
  const node = await quietNode(settings, files);
  const { log } = node.parts.records;
  let position = log.position;

  /** Whatever was stored since the last call must be fit to serve. Says whether anything was. */
  async function checkStored() {
    node.assertNoFault();
    const stored = await log.after(position, 1000);
    position = log.position;
    for (const { name, value, hash, expiresAt, keepUntil } of stored.map(({ item }) => item)) {
      assert(expiresAt <= keepUntil && Number.isSafeInteger(keepUntil));
      if (value === null || expiresAt <= START_MS) continue;
      assert.equal(sha256Hex(value), hash);
      assert(checkReplicatedValue(name, value, { nowSeconds: NOW }).ok, 'a bad value is stored');
    }
    return stored.length > 0;
  }
  const admission = new Admission({
    ...node.parts,
    metrics: new Metrics(),
    clusterKey: () => undefined,
    clockCheck: RIGHT_CLOCK,
  });
  return { ...node, admission, checkStored };
}

export const sync: Targets = {
  async 'sync-page'() {
    const { parts, admission, checkStored, close } = await syncingNode();
    const sibling = { id: 'n1', dial: 'http://n1.test' };
    const pages = ROWS.map((row) => ({ rows: [row], cursor: 'epoch:1', more: false }));
    return {
      seeds: asJson([...pages.slice(1), { ...pages[0], manifest: MANIFEST }]),
      maxBytes: 16 * 1024,
      async run(input) {
        const page = jsonIn(input);
        const json = page && { ...page, rows: listOf(page.rows).map(rehashed) };
        const once = new AbortController();
        const deps = {
          ...parts,
          admission,
          clockCheck: RIGHT_CLOCK,
          identity: new StoreIdentity({
            ...parts,
            logs: { records: parts.records.log, credentials: parts.credentials.log },
          }),
          manifests: parts.cluster.manifests,
          transport: { call: async () => ({ status: 200, json }) },
          log: recordingLog().log,
        };
        const source = new RecordSource(deps, sibling);
        const follower = new LogFollower({ ...deps, source: () => source }, { intervalMs: 1000 });
        follower.changes.subscribe(() => once.abort());
        await follower.run(once.signal);
        assert.match(follower.progress.error ?? 'no error', /no error|bad cursor|JSON/);
        return checkStored();
      },
      close,
    };
  },

  /** A child's push or pull, with a right proof. Nothing may be stored outside the child's zones. */
  async 'sync-tier'() {
    const { parts, api, checkStored, close } = await syncingNode(
      { DMP_TIER_ROOT_KEYS: keyOf('root').publicKey },
      { DMP_TIER_CERTIFICATE_FILE: PARENT_CHAIN },
    );
    const pushes = ROWS.slice(0, 3).map((row) => ({ rows: [{ ...row, name: 'id-1.a.test' }] }));
    return {
      seeds: asJson([...pushes, { cursor: '', waitMs: 0 }]),
      maxBytes: 16 * 1024,
      async run(input) {
        // With no body there is nothing for a proof to cover.
        if (input.length === 0) return false;
        const json = jsonIn(input);
        const kind = json?.cursor === undefined ? 'push' : 'pull';
        const isRehashed = Array.isArray(json?.rows) && isShallow(json);
        const body = isRehashed ? JSON.stringify({ rows: json.rows.map(rehashed) }) : String(input);
        // One key would soon meet its rate limit.
        const key = keyOf(sha256Hex(input));
        const child = { chain: parseChain(chainFor(key.publicKey)).value, key, nowSeconds: NOW };
        const proof = signProof({ kind, nonce: 'ab'.repeat(16), body }, child);
        const before = parts.records.log.position;
        const { statusCode } = await api.inject({
          method: 'POST',
          url: `/v1/tier/${kind}`,
          headers: { authorization: `Bearer ${proof}` },
          body,
        });
        assert([200, 400, 429].includes(statusCode), `the answer is ${statusCode}`);
        for (const { item } of await parts.records.log.after(before, 1000)) {
          assert.match(item.name, /(^|\.)[ab]\.test$/);
        }
        await checkStored();
        return statusCode === 200;
      },
      close,
    };
  },

  /** The one object is the answer to both the digest and the pull. */
  async 'sync-stock'() {
    const { parts, admission, checkStored, close } = await syncingNode();
    const entries = ROWS.filter(({ value }) => value).map(({ name, value }) => ({ name, value }));
    return {
      seeds: asJson(
        entries.map((entry) => ({ records: [{ ...entry, ts: 1, ttl: 60 }], has_more: true })),
      ),
      maxBytes: 16 * 1024,
      async run(input) {
        const json = jsonIn(input);
        if (Array.isArray(json?.records)) json.records = json.records.map(rehashed);
        const call = async () => ({ status: 200, json });
        const deps = { ...parts, admission, call, index: parts.records.index };
        const pulled = await unlessRefused(() =>
          pullStockPage(deps, '', new AbortController().signal),
        );
        assert(!pulled || parseDigestCursor(pulled.value.cursor), 'the cursor is lost');
        return checkStored();
      },
      close,
    };
  },
};
