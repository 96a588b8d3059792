import { describe, expect, it } from 'vitest';
import {
  formatClusterState,
  parseClusterState,
  requireIdentity,
  type SignedManifest,
} from '../../../operator/plan/signing/cluster-state.ts';
import { type Candidate, planManifest } from '../../../operator/plan/signing/manifest.ts';
import { verifyManifest } from '../../../protocol/manifest.ts';
import { STEPS_AHEAD } from '../../support/clock-steps.ts';
import { dmpCluster, KEY, NEW_CLUSTER_STATE, NOW } from './fixtures.ts';

const IDENTITY = { publicKey: KEY.publicKey, clusterName: 'mesh.example.com' };

const up = (id: string, http = `http://${id}`): Candidate => ({
  id,
  endpoints: { http },
  listable: true,
});
const down = (id: string): Candidate => ({ ...up(id), listable: false });

function plan(candidates: Candidate[], last?: SignedManifest, nowSeconds = NOW, ttl = '100h') {
  const { spec } = dmpCluster({ manifest: { ttl } });
  return planManifest({ spec, key: KEY, last, candidates, nowSeconds });
}

const ids = (signed?: SignedManifest) => signed?.manifest.nodes.map(({ id }) => id);
const first = plan([up('b'), up('a')]).signed;

describe('planning a manifest', () => {
  it('signs nothing until a node can be listed', () => {
    expect(plan([down('a')]).signed).toBeUndefined();
  });

  it('lists the nodes that have caught up, in a manifest that verifies', () => {
    const wire = plan([up('b'), down('c'), up('a')]).signed?.manifest.wire ?? '';
    expect(verifyManifest(wire, IDENTITY, NOW)).toMatchObject({
      value: { seq: BigInt(NOW), exp: NOW + 360_000, nodes: [{ id: 'a' }, { id: 'b' }] },
    });
  });

  it('keeps a node listed through a restart, and through the loss of its status', () => {
    expect(plan([down('a'), { id: 'b', listable: false }], first).signed).toBe(first);
  });

  it('renews at half-life and no sooner, without counting that as new content', () => {
    expect(plan([up('a'), up('b')], first, NOW + 179_999).signed).toBe(first);
    expect(plan([up('a'), up('b')], first, NOW + 180_000).signed).toMatchObject({
      manifest: { seq: BigInt(NOW + 180_000), exp: NOW + 540_000 },
      contentSeq: BigInt(NOW),
    });
  });

  it('signs again when the ttl changes', () => {
    expect(plan([up('a'), up('b')], first, NOW, '1h').signed?.manifest.exp).toBe(NOW + 3600);
  });

  it('raises seq for a new endpoint even if the clock went back', () => {
    expect(plan([up('a'), up('b', 'https://b')], first, NOW - 500).signed).toMatchObject({
      manifest: { seq: BigInt(NOW + 1) },
      contentSeq: BigInt(NOW + 1),
    });
  });

  it.each(STEPS_AHEAD)('replaces a manifest that was signed $step', ({ stepMs }) => {
    const members = [up('a'), up('b')];
    const postdated = plan(members, undefined, NOW + stepMs / 1000).signed;
    const { signed } = plan(members, postdated);
    expect(signed).toMatchObject({
      manifest: { seq: postdated.manifest.seq + 1n, exp: NOW + 360_000 },
      contentSeq: postdated.contentSeq,
    });
    expect(plan(members, signed, NOW + 1).signed).toBe(signed);
  });

  it('stays above what nodes serve when the cluster state was lost', () => {
    expect(plan([{ ...up('a'), heldSeq: BigInt(NOW + 7) }]).signed?.manifest.seq).toBe(
      BigInt(NOW + 8),
    );
  });

  it('signs above what nodes serve when the cluster state is an old copy', () => {
    expect(plan([{ ...up('a'), heldSeq: BigInt(NOW + 7) }, up('b')], first).signed).toMatchObject({
      manifest: { seq: BigInt(NOW + 8) },
      contentSeq: BigInt(NOW + 8),
    });
  });

  it('follows a seq in nanoseconds, but none that leaves no room above it', () => {
    const after = (heldSeq: bigint) => plan([{ ...up('a'), heldSeq }, up('b')], first).signed;
    expect(after(1_800_000_000_000_000_001n)?.manifest.seq).toBe(1_800_000_000_000_000_002n);
    expect(after(2n ** 64n - 1n)).toBe(first);
  });

  it('delists a node that is gone, but not the last one', () => {
    expect(ids(plan([up('a')], first).signed)).toEqual(['a']);
    expect(plan([down('c')], first).signed).toBe(first);
  });

  it('delists a node that is overdue until it has caught up, and nobody while none is healthy', () => {
    const overdue = (id: string) => ({ ...down(id), overdue: true });
    const without = plan([up('a'), overdue('b')], first).signed;
    expect(ids(without)).toEqual(['a']);
    expect(plan([up('a'), down('b')], without).signed).toBe(without);
    expect(ids(plan([up('a'), up('b')], without).signed)).toEqual(['a', 'b']);
    expect(plan([down('a'), overdue('b')], first).signed).toBe(first);
  });

  it('delists a leaving node only once one that stays can take over', () => {
    const leaving = { ...up('b'), leaving: true };
    expect(plan([down('a'), leaving], first).signed).toBe(first);
    expect(ids(plan([up('a'), leaving], first).signed)).toEqual(['a']);
  });

  it('lists external nodes always, but never before one of our own', () => {
    const { spec } = dmpCluster({ externalNodes: [{ id: 'far', http: 'https://Far.example/' }] });
    const listed = (candidate: Candidate) =>
      planManifest({ spec, key: KEY, last: undefined, candidates: [candidate], nowSeconds: NOW })
        .signed;
    expect(listed(down('a'))).toBeUndefined();
    expect(listed(up('a'))?.manifest.nodes[1]).toEqual({ id: 'far', http: 'https://far.example' });
  });

  it('goes on with the last good set when too many want in, and says how many fit', () => {
    const crowd = [...'cdefghijklmn'].map((id) => up(id, `https://${id.repeat(100)}`));
    const { signed, problem } = plan([up('a'), ...crowd], first);
    expect(ids(signed)).toEqual(['a']);
    expect(problem?.reason).toBe('ManifestTooLarge');
    expect(problem?.message).toContain('Only 7 of 13 nodes fit');

    expect(plan([up('a'), ...crowd.slice(0, 6)]).problem).toBeUndefined();
    expect(plan([up('a'), ...crowd.slice(0, 7)]).problem).toBeDefined();
    const renewed = plan([up('a'), ...crowd], signed, NOW + 200_000).signed;
    expect(renewed?.manifest.exp).toBe(NOW + 560_000);
  });

  it('reports an endpoint that cannot be signed instead of throwing', () => {
    const result = plan([up('a'), up('b', `https://${'b'.repeat(130)}`)], first);
    expect(result).toMatchObject({ signed: first, problem: { reason: 'ManifestInvalid' } });
  });
});

describe('the cluster state', () => {
  const data = formatClusterState({ ...NEW_CLUSTER_STATE, signed: first });

  it('reads back what was written, so that a restart signs nothing', () => {
    const { signed } = parseClusterState(data, 'it');
    expect(signed).toEqual(first);
    expect(plan([up('a'), up('b')], signed).signed).toBe(signed);
    expect(parseClusterState(formatClusterState(NEW_CLUSTER_STATE), 'it')).toEqual(
      NEW_CLUSTER_STATE,
    );
  });

  it.each([
    [{ publicKey: undefined }, 'publicKey: is required'],
    [{ contentSeq: 'soon' }, 'contentSeq: must be a whole number'],
    [{ bootstrap: '1 1' }, 'bootstrap: wire: is required'],
    [{ bootstrap: '1 1 v=spf1' }, 'bootstrap: it does not start with'],
    [{ publicKey: 'ab'.repeat(32) }, 'signed by another key'],
  ])('stalls on damage such as %o', (damage, message) => {
    expect(() => parseClusterState({ ...data, ...damage }, 'it')).toThrow(message);
  });

  it('refuses another key or name, but not another spelling', () => {
    const given = (change: object) => () =>
      requireIdentity(IDENTITY, { ...IDENTITY, ...change }, 'it');
    expect(given({ publicKey: 'ab' })).toThrow(`clients have pinned ${KEY.publicKey}`);
    expect(given({ clusterName: 'other.example.com' })).toThrow('pinned mesh.example.com');
    expect(given({ clusterName: 'Mesh.Example.com.' })).not.toThrow();
  });
});
