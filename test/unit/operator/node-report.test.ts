import { once } from 'node:events';
import { createServer } from 'node:http';
import type { AddressInfo } from 'node:net';
import { describe, expect, it, onTestFinished } from 'vitest';
import { fetchNodeReport } from '../../../operator/controllers/node-report.ts';

const STATUS = { heartbeat: null, manifestRefusal: null, sync: { caughtUp: true }, more: 1 };

async function reportFrom(body: string) {
  const server = createServer((_, response) => response.end(body)).listen(0, '127.0.0.1');
  onTestFinished(() => void server.close());
  await once(server, 'listening');
  return fetchNodeReport(server.address() as AddressInfo, new AbortController().signal);
}

describe("a node's report", () => {
  it.each([
    [{ seq: 7, served: true }, { manifestSeq: 7 }],
    [{ seq: 7, served: false }, { expiredManifestSeq: 7 }],
    [{ seq: '1800000000000000001', served: true }, { manifestSeq: '1800000000000000001' }],
    [null, {}],
  ])('of the manifest %j gives %j', async (manifest, seq) => {
    const report = await reportFrom(JSON.stringify({ ...STATUS, manifest }));
    expect(report).toEqual({ caughtUp: true, federation: {}, ...seq });
  });

  it('counts the fraud alerts of members and seeds, and not those of strangers', async () => {
    const alerts = ['member', 'seed', 'learned'].map((role) => ({ role }));
    const trust = {
      gossip: { profile: 'full' },
      policy: { fingerprint: 'f' },
      attestation: { alerts },
    };
    const report = await reportFrom(JSON.stringify({ ...STATUS, manifest: null, ...trust }));
    expect(report.federation).toEqual({
      profile: 'full',
      policyFingerprint: 'f',
      failedAttestations: 2,
    });
  });

  it('is refused when it is something else, or endless', async () => {
    await expect(reportFrom('<html>')).rejects.toThrow("is not a node's status");
    await expect(reportFrom(' '.repeat(2_000_000))).rejects.toThrow('too long');
  });
});
