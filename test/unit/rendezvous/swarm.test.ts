import { describe, expect, it, vi } from 'vitest';
import { MAX_MEMBERS } from '../../../node/features/rendezvous/members.ts';
import { MAX_NEIGHBORS } from '../../../node/features/rendezvous/neighbors.ts';
import { hashOf, minuteOf } from '../../../protocol/rendezvous/keys.ts';
import { START_MS } from '../../support/clock.ts';
import { keyOf } from '../../support/wires.ts';
import { KEYRING, keyringOf, MINUTE_MS, originOf, peerOf, World } from './world.ts';

// Web Crypto finishes on other threads, in real time and in any order, so a simulation on a fake
// clock could not be repeated. This stand-in hides nothing, but opens only for the right key and
// binding. The other tests in this folder use the real HPKE.
vi.mock('../../../protocol/rendezvous/hpke.ts', async (importOriginal) => {
  const { x25519PublicKey } = await import('../../../protocol/x25519.ts');
  const { hashOf } = await import('../../../protocol/rendezvous/keys.ts');
  const encrypt = (plaintext: Buffer, recipient: Buffer, { info, aad }) =>
    Buffer.concat([recipient, plaintext, hashOf(info, aad, plaintext).subarray(0, 16)]);
  return {
    ...(await importOriginal()),
    hpkeEncrypt: async (plaintext, recipient, binding) => encrypt(plaintext, recipient, binding),
    async hpkeDecrypt(message: Buffer, privateKey: Buffer, binding) {
      const plaintext = message.subarray(32, -16);
      const expected = encrypt(plaintext, x25519PublicKey(privateKey), binding);
      return expected.equals(message) ? plaintext : undefined;
    },
  };
});

vi.mock('../../../protocol/x25519.ts', async () => {
  const { hashOf } = await import('../../../protocol/rendezvous/keys.ts');
  return { x25519PublicKey: hashOf };
});

const { signal } = new AbortController();
const namesOf = (prefix: string, count: number) =>
  Array.from({ length: count }, (_, index) => `${prefix}${index}`);
const neighborsOf = (node) => node.neighbors.list().map(({ origin }) => origin);
const isVouched = (node, name: string) => node.deps.discovered.vouchesFor(originOf(name), '');
const hashOfKey = (publicKey: string) => hashOf(Buffer.from(publicKey, 'hex')).toString('hex');

function lowestOf(nodes) {
  const hashes = nodes.map(({ name }) => hashOfKey(keyOf(name).publicKey));
  return hashes.sort().slice(0, 5);
}

function expectOneGroup(nodes) {
  const lowest = lowestOf(nodes);
  for (const { members } of nodes) {
    expect(members.live()).toHaveLength(nodes.length - 1);
    expect(members.lowestHashes()).toEqual(lowest);
  }
}

async function total(nodes, counter: string, label: string) {
  const counts = await Promise.all(nodes.map((node) => node.count(counter, label)));
  return counts.reduce((sum, count) => sum + count);
}

describe('bootstrap', () => {
  it('joins nodes that start at the same moment within seconds', async () => {
    const world = new World();
    const nodes = world.start(namesOf('n', 8));
    await world.clock.advance(5000);
    for (const node of nodes) expect(node.neighbors.isJoined).toBe(true);
  });

  it.each([
    { settings: {}, reads: [0], isPutFirst: true },
    { settings: { publishOnStartup: false }, reads: [0, 1], isPutFirst: false },
    { settings: { publishOnStartup: false, checkOlderFirst: true }, reads: [1, 2] },
  ])('begins as $settings says', async ({ settings, reads, isPutFirst = false }) => {
    const world = new World();
    world.start(['a'], settings);
    await world.clock.advance(250);
    const keys = await Promise.all(reads.map((age) => KEYRING.keysFor(minuteOf(START_MS) - age)));
    const first = world.operations.filter(({ at }) => at === START_MS).map(({ key }) => key);
    expect(first).toEqual(keys.flatMap(({ slotKey }) => Array(5).fill(slotKey.publicKey)));
    expect(world.operations.some(({ kind }) => kind === 'put')).toBe(isPutFirst);
  });

  it('publishes once a minute while alone, and searches less after five', async () => {
    const world = new World();
    const [node] = world.start(['a']);
    await world.clock.advance(5 * MINUTE_MS - 1000);
    const eager = await node.count('lookups', 'ok');
    await world.clock.advance(5 * MINUTE_MS);
    expect(await node.count('publishes', 'ok')).toBe(10);
    expect((await node.count('lookups', 'ok')) - eager).toBeLessThan(eager / 5);
    expect(node.members.lowestHashes()).toEqual([]);
  });

  it('reaches a swarm through the peers of a publisher that has gone', async () => {
    const world = new World();
    const b = world.add('b');
    const [a] = world.start(['a']);
    await a.neighbors.dial(peerOf('b'), signal);
    await world.clock.advance(11_000);
    a.stop();
    const [c] = world.start(['c']);
    await world.clock.advance(2000);
    expect(neighborsOf(c)).toEqual([originOf(b.name)]);
  });

  it('is not ended by siblings, which leave sub-slots for others', async () => {
    const world = new World();
    const cluster = namesOf('a', 5);
    const nodes = world.start(cluster, { cluster });
    await world.clock.advance(MINUTE_MS - 1000);
    for (const node of nodes) expect(node.neighbors.isJoined).toBe(false);
    expect(world.items.size).toBeLessThanOrEqual(2);
  });

  it.each([0, 20_000])('joins two clusters of five that start %i ms apart', async (delayMs) => {
    const world = new World();
    const [a, b] = [namesOf('a', 5), namesOf('b', 5)];
    const nodes = world.start(a, { cluster: a });
    await world.clock.advance(delayMs);
    nodes.push(...world.start(b, { cluster: b }));
    await world.clock.advance(MINUTE_MS);
    for (const node of nodes) expect(node.neighbors.isJoined).toBe(true);

    await world.clock.advance(5 * MINUTE_MS);
    expectOneGroup(nodes);
    for (const node of nodes) {
      const others = (a.includes(node.name) ? b : a).map(originOf);
      expect(others).toEqual(expect.arrayContaining(neighborsOf(node)));
      expect(neighborsOf(node).length).toBeGreaterThanOrEqual(4);
    }
  });
});

describe('the publisher', () => {
  it.each([5, 2])('adds no record to a minute that has %i', async (maxRecords) => {
    const world = new World();
    const nodes = [];
    for (const name of namesOf('n', 7)) {
      nodes.push(...world.start([name], { maxRecords }));
      await world.clock.advance(1000);
    }
    expect(world.items.size).toBe(maxRecords);
    expect(await total(nodes, 'publishes', 'limited')).toBe(7 - maxRecords);
  });

  it('retries a put three times, 5 to 15 seconds apart', async () => {
    const world = new World();
    world.add('b');
    const a = world.add('a', { publishSeconds: 600 });
    await a.neighbors.dial(peerOf('b'), signal);
    world.putsFail = true;
    a.run();
    await world.clock.advance(15 * MINUTE_MS);

    const times = world.operations.filter(({ kind }) => kind === 'put').map(({ at }) => at);
    expect(times).toHaveLength(4);
    for (const [index, time] of times.slice(1).entries()) {
      expect(time - times[index]).toBeGreaterThan(5000);
      expect(time - times[index]).toBeLessThan(15_500);
    }
    expect(a.error()).toBe('no storer agreed');
  });
});

describe('merging', () => {
  it.each([
    { rule: 'bubble', size: 3, settings: { overlapMerge: false } },
    { rule: 'overlap', size: 6, settings: { bubbleMerge: false } },
  ])('joins two groups by the $rule rule alone', async ({ rule, size, settings }) => {
    const world = new World();
    const groups = ['a', 'b'].map((island) =>
      world.start(namesOf(island, size), { island, ...settings }),
    );
    await world.clock.advance(5 * MINUTE_MS);
    for (const group of groups) expectOneGroup(group);
    const before = await total(groups.flat(), 'merges', rule);

    world.isSplit = false;
    await world.clock.advance(5 * MINUTE_MS);
    expectOneGroup(groups.flat());
    expect(await total(groups.flat(), 'merges', rule)).toBeGreaterThan(before);
  });

  it('leaves groups apart with both rules off', async () => {
    const world = new World();
    const off = { bubbleMerge: false, overlapMerge: false };
    const groups = ['a', 'b'].map((island) => world.start(namesOf(island, 2), { island, ...off }));
    await world.clock.advance(MINUTE_MS);
    world.isSplit = false;
    await world.clock.advance(5 * MINUTE_MS);
    for (const group of groups) expectOneGroup(group);
  });

  it.each([3, 7])('is triggered by neither rule in a settled swarm of %i', async (size) => {
    const world = new World();
    const nodes = world.start(namesOf('n', size));
    await world.clock.advance(5 * MINUTE_MS);
    expectOneGroup(nodes);
    const countMerges = () =>
      Promise.all(['bubble', 'overlap'].map((rule) => total(nodes, 'merges', rule)));
    const before = await countMerges();
    await world.clock.advance(4 * MINUTE_MS);
    expect(await countMerges()).toEqual(before);
  });
});

describe('neighbours and members', () => {
  it('expire when they stop answering, however much others talk of them', async () => {
    const world = new World();
    const [gone, ...rest] = world.start(namesOf('n', 4));
    await world.clock.advance(5 * MINUTE_MS);
    for (const node of rest) expect(neighborsOf(node)).toContain(originOf(gone.name));

    gone.stop();
    await world.clock.advance(91_000);
    for (const node of rest) expect(neighborsOf(node)).not.toContain(originOf(gone.name));
    await world.clock.advance(4 * MINUTE_MS);
    expectOneGroup(rest);
    for (const node of rest) expect(isVouched(node, gone.name)).toBe(false);
  });

  it('are forgotten when the secret changes, with a proof still on its way', async () => {
    const world = new World();
    const keyring = keyringOf('the secret of the topic');
    const [a] = [world.add('a', { keyring }), world.add('b'), world.add('c')];
    await a.neighbors.dial(peerOf('b'), signal);
    await world.clock.advance(20_000);
    expect(isVouched(a, 'b')).toBe(true);

    const { call } = world.transport;
    world.transport.call = async (request) => {
      const answer = await call(request);
      if (request.json) keyring.setSecret('the next secret of the topic');
      return answer;
    };
    await a.neighbors.dial(peerOf('c'), signal);
    expect([neighborsOf(a), a.members.live(), isVouched(a, 'b')]).toEqual([[], [], false]);
  });

  it('make room for a new neighbour in a full table', async () => {
    const world = new World();
    const hub = world.add('hub');
    const names = namesOf('n', MAX_NEIGHBORS + 1);
    for (const name of names) await hub.neighbors.dial(world.add(name).deps.self, signal);
    expect(neighborsOf(hub)).toHaveLength(MAX_NEIGHBORS);
    expect(neighborsOf(hub)).toContain(originOf(names.at(-1)));
  });

  it('are bounded, and the lowest hashes are kept and always told', () => {
    const { members } = new World().add('a');
    const peers = namesOf('n', MAX_MEMBERS + 50).map((name) => ({
      publicKey: hashOf(name).toString('hex'),
      origin: originOf(name),
    }));
    for (const peer of peers) members.note({ ...peer, seenAt: 0 });
    const lowest = peers.map(({ publicKey }) => hashOfKey(publicKey)).sort();
    expect(members.live().map(({ hash }) => hash)).toEqual(lowest.slice(0, MAX_MEMBERS));
    const told = members.sightings().map(({ publicKey }) => hashOfKey(publicKey));
    expect(told).toHaveLength(32);
    expect(told.slice(0, 8)).toEqual(lowest.slice(0, 8));
  });
});
