import { describe, expect, it } from 'vitest';
import { Callee } from '../../../node/features/rendezvous/callee.ts';
import { exchangeProofs, OFFER_PATH } from '../../../node/features/rendezvous/caller.ts';
import { Keyring } from '../../../node/features/rendezvous/keyring.ts';
import { u64 } from '../../../protocol/bytes.ts';
import { hashOf, minuteOf } from '../../../protocol/rendezvous/keys.ts';
import { makeCall, makeReply, readCall, readOffer } from '../../../protocol/rendezvous/proof.ts';
import { FakeClock, START_MS } from '../../support/clock.ts';
import { keyOf } from '../../support/wires.ts';
import { KEYRING, keyringOf, MINUTE_MS, originOf, peerOf, World } from './world.ts';

const { signal } = new AbortController();
const ISSUED_AT = START_MS / 1000;

async function setUp() {
  const world = new World();
  const [a, b] = [world.add('a'), world.add('b')];
  const { proofKey } = await KEYRING.keysFor(minuteOf(START_MS));
  const offer = readOffer(b.callee.offer(), peerOf('b'));
  const newCall = (key = keyOf('a')) => makeCall(offer, peerOf('a'), { key, proofKey });
  return { world, a, b, offer, proofKey, newCall };
}

describe('the proof exchange', () => {
  it("tells the callee who called, and the caller the callee's members", async () => {
    const { world, a, b } = await setUp();
    b.members.note({ ...peerOf('c'), seenAt: world.clock.monotonicNow() - 1234 });
    const members = await exchangeProofs(a.deps, peerOf('b'), signal);
    expect(members).toEqual([{ ...peerOf('c'), ageMs: 1234 }]);
    expect(b.members.live()).toContainEqual(expect.objectContaining(peerOf('a')));
  });

  it('refuses a caller with another secret, who learns nothing', async () => {
    const { world, b } = await setUp();
    const outsider = world.add('x', { keyring: keyringOf('not the secret of the topic') });
    await expect(exchangeProofs(outsider.deps, peerOf('b'), signal)).rejects.toThrow('403');
    expect(b.members.live()).toEqual([]);
  });

  it('makes the same offer whatever the topic and secret', async () => {
    const { b } = await setUp();
    const other = new Callee({ ...b.deps, members: b.members, keyring: new Keyring('other') });
    expect(other.offer()).toEqual(b.callee.offer());
  });

  it.each([
    ['key', { ...peerOf('b'), publicKey: keyOf('c').publicKey }],
    ['endpoint', { ...peerOf('b'), origin: originOf('c') }],
  ])('sends nothing that follows from the secret to an unexpected %s', async (_what, expected) => {
    const { world, a } = await setUp();
    const paths = [];
    const transport = {
      call(call) {
        paths.push(call.path);
        return world.transport.call({ ...call, origin: originOf('b') });
      },
    };
    const exchange = exchangeProofs({ ...a.deps, transport }, expected, signal);
    await expect(exchange).rejects.toThrow('not from the expected key and endpoint');
    expect(paths).toEqual([OFFER_PATH]);
  });

  it('refuses an offer whose encryption key was swapped', async () => {
    const { offer } = await setUp();
    const wire = Buffer.from(offer.wire);
    hashOf('mine').copy(wire, wire.indexOf(offer.encryptionKey));
    expect(readOffer(wire, peerOf('b'))).toBeUndefined();
  });

  it("refuses a call in another's name, or made to another node", async () => {
    const { world, b, newCall } = await setUp();
    const refused = { ok: false, reason: 'refused' };
    expect(await b.callee.answer(ISSUED_AT, (await newCall(keyOf('c'))).wire)).toEqual(refused);
    expect(await world.add('c').callee.answer(ISSUED_AT, (await newCall()).wire)).toEqual(refused);
  });

  it('answers a call once, and only while its offer lasts', async () => {
    const { world, b, newCall } = await setUp();
    const { wire } = await newCall();
    expect(await b.callee.answer(ISSUED_AT, wire)).toMatchObject({ ok: true });
    expect(await b.callee.answer(ISSUED_AT, wire)).toMatchObject({ reason: 'replayed' });
    await world.clock.advance(61_000);
    expect(await b.callee.answer(ISSUED_AT, (await newCall()).wire)).toMatchObject({
      reason: 'expired',
    });
    expect(await b.callee.answer(ISSUED_AT + 60, wire)).toMatchObject({ reason: 'refused' });
  });

  it('answers only one of several copies of a call that arrive together', async () => {
    const { b, newCall } = await setUp();
    const { wire } = await newCall();
    const answers = await Promise.all([1, 2, 3].map(() => b.callee.answer(ISSUED_AT, wire)));
    const reasons = answers.map(({ reason = 'ok' }) => reason);
    expect(reasons.sort()).toEqual(['ok', 'replayed', 'replayed']);
  });

  it('refuses a call if the secret is replaced while the call is in flight', async () => {
    const { b, newCall } = await setUp();
    const keyring = keyringOf('the secret of the topic');
    const callee = new Callee({ ...b.deps, members: b.members, keyring });
    const answer = callee.answer(ISSUED_AT, (await newCall()).wire);
    keyring.setSecret('the next secret of the topic');
    expect(await answer).toEqual({ ok: false, reason: 'refused' });
  });

  it("takes neither another call's reply, nor one without the secret or the key", async () => {
    const { b, offer, proofKey, newCall } = await setUp();
    const [first, second] = [await newCall(), await newCall()];
    const { reply } = (await b.callee.answer(ISSUED_AT, first.wire)).value;
    expect(await first.readReply(reply)).toEqual([]);
    expect(await second.readReply(reply)).toBeUndefined();

    const privateKey = hashOf('dmp rendezvous offer', u64(ISSUED_AT), b.deps.storeSecret);
    const call = await readCall(second.wire, offer, { privateKey, proofKey });
    const replyBy = async (credentials) =>
      second.readReply(await makeReply({ offer, call }, [], credentials));
    expect(await replyBy({ key: keyOf('b'), proofKey })).toEqual([]);
    expect(await replyBy({ key: keyOf('b'), proofKey: hashOf('a guess') })).toBeUndefined();
    expect(await replyBy({ key: keyOf('c'), proofKey })).toBeUndefined();
  });

  it("lets a replica answer a call made to another's offer", async () => {
    const { b, newCall } = await setUp();
    const replica = new Callee({ ...b.deps, members: b.members });
    expect(await replica.answer(ISSUED_AT, (await newCall()).wire)).toMatchObject({ ok: true });
  });

  it('refuses an offer from a distant minute', async () => {
    const { a } = await setUp();
    const clock = new FakeClock(START_MS + 6 * MINUTE_MS);
    const exchange = exchangeProofs({ ...a.deps, clock }, peerOf('b'), signal);
    await expect(exchange).rejects.toThrow('clock is too far');
  });

  it('refuses calls while the rotation fails', async () => {
    const { world, newCall } = await setUp();
    const node = world.add('c', { keyring: new Keyring('topic', () => undefined) });
    expect(await node.callee.answer(ISSUED_AT, (await newCall()).wire)).toMatchObject({
      reason: 'no-key',
    });
  });
});
