import { once } from 'node:events';
import { createServer } from 'node:http';
import type { AddressInfo } from 'node:net';
import { describe, expect, it, onTestFinished } from 'vitest';
import { fetchNodeReport, fetchSyncPositions } from '../../../operator/controllers/node-report.ts';

const STATUS = { heartbeat: null, manifestRefusal: null, sync: { caughtUp: true }, more: 1 };

async function reportFrom(body: string, fetch = fetchNodeReport) {
  const server = createServer((_, response) => response.end(body)).listen(0, '127.0.0.1');
  onTestFinished(() => void server.close());
  await once(server, 'listening');
  return fetch(server.address() as AddressInfo, new AbortController().signal);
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

  it.each([
    [{ incomplete: true, peers: [{ waitingFor: null }] }, undefined],
    [{ incomplete: false, peers: [{ waitingFor: "one writer's quota" }] }, undefined],
    [{ incomplete: true, peers: [{ waitingFor: 'the store is full' }] }, 'StoreIncomplete'],
    [{ quarantined: true }, 'StoreQuarantined'],
    [{ clockDisputed: true }, 'ClockDisputed'],
  ])('of the sync state %j warns of %s', async (state, reason) => {
    const body = { ...STATUS, manifest: null, sync: { caughtUp: false, ...state } };
    expect((await reportFrom(JSON.stringify(body))).syncWarning?.reason).toBe(reason);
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

  it('is read whatever the fields that the controller does not use hold', async () => {
    const heads = { position: 'a:1', credentialsPosition: 'a:2' };
    const peer = { id: 'b', ...heads };
    const body = JSON.stringify({
      version: 1,
      seeds: 'none',
      heartbeat: { publicKey: 'k', endpoint: 1 },
      manifest: { seq: 7, served: true, expiresAt: 1 },
      manifestRefusal: null,
      bootstrap: [{ domain: 'example.com', seq: 3, expiresAt: 1 }],
      sync: { caughtUp: true, voting: 1, ...heads, peers: [{ ...peer, kind: 1 }] },
      gossip: { profile: null, fanOut: 'all' },
      policy: { fingerprint: 'f', rules: 1 },
      attestation: { alerts: [], expectedBuilds: 1 },
    });
    expect(await reportFrom(body)).toEqual({
      publicKey: 'k',
      caughtUp: true,
      manifestSeq: 7,
      bootstrap: [{ domain: 'example.com', seq: 3 }],
      federation: { policyFingerprint: 'f', failedAttestations: 0 },
    });
    expect(await reportFrom(body, fetchSyncPositions)).toEqual({ ...heads, peers: [peer] });
  });

  it.each([
    { heartbeat: { publicKey: 'k'.repeat(65) } },
    { gossip: { profile: 'p'.repeat(33) } },
    { policy: { fingerprint: 'f'.repeat(65) } },
    { bootstrap: [{ domain: 'd'.repeat(254), seq: 1 }] },
    { bootstrap: [{ domain: 'example.com', seq: '1' }] },
    { bootstrap: Array(65).fill({ domain: 'example.com', seq: 1 }) },
  ])('is refused when a field would not fit a status (%#)', async (fields) => {
    const body = JSON.stringify({ ...STATUS, manifest: null, ...fields });
    await expect(reportFrom(body)).rejects.toThrow("is not a node's status");
  });

  it('is refused when it is something else, or endless', async () => {
    await expect(reportFrom('<html>')).rejects.toThrow("is not a node's status");
    await expect(reportFrom(' '.repeat(2_000_000))).rejects.toThrow('too long');
  });
});
