// A step of the wall clock changes no wait, and what was dated by a wrong clock blocks nothing.
import { describe, expect, it, onTestFinished } from 'vitest';
import { contactOf, RoutingTable } from '../../../mesh/dht/routing-table.ts';
import { ManifestStore } from '../../../node/cluster/manifest-store.ts';
import { readStoreConfig } from '../../../node/config.ts';
import { Database } from '../../../node/db/database.ts';
import { Challenger } from '../../../node/features/attestation/challenger.ts';
import { ContactStore } from '../../../node/features/dht/contact-store.ts';
import { BeaconListener } from '../../../node/features/lan/listener.ts';
import { DeadLetters } from '../../../node/features/tiers/dead-letters.ts';
import { DiscoveredPeers } from '../../../node/gossip/leads.ts';
import { signBeacon } from '../../../protocol/beacon.ts';
import { hashOf } from '../../../protocol/dht/keyspace.ts';
import { unixSeconds } from '../../../protocol/time.ts';
import { RetryTimer } from '../../../runtime/backoff.ts';
import { SecretRing } from '../../../runtime/secret-ring.ts';
import { HOUR_MS, STEPS, STEPS_AHEAD, YEAR_MS } from '../../support/clock-steps.ts';
import { FakeClock, START_MS } from '../../support/clock.ts';
import { descriptor } from '../../support/descriptors.ts';
import { DhtNetwork } from '../../support/dht-network.ts';
import { GossipFleet, originOf } from '../../support/gossip-fleet.ts';
import { recordingLog } from '../../support/log.ts';
import { newSqlite } from '../../support/scratch.ts';
import { heartbeat, keyOf, manifestWire } from '../../support/wires.ts';
import { peerOf, World } from '../rendezvous/world.ts';

const FULL = { DMP_GOSSIP_PROFILE: 'full' };
const SEEDED_BY_SEED = { ...FULL, DMP_HEARTBEAT_SEEDS: originOf('seed') };
const CONTACT = { ...contactOf('n1', { endpoints: ['http://n1.test'] }), dial: 'http://n1.test' };

function newNetwork() {
  const network = new DhtNetwork('clock steps');
  onTestFinished(() => network.close());
  return network;
}

/** Each begins a wait, and gives a function that says whether the wait is over. */
const WAITS: [string, number, (clock: FakeClock) => () => boolean][] = [
  [
    'a retry',
    1000,
    (clock) => {
      const timer = new RetryTimer(clock);
      timer.tried();
      return () => timer.isDue(60_000);
    },
  ],
  [
    'the grace of a rotated secret',
    600_000,
    (clock) => {
      const ring = new SecretRing(['old'], clock);
      ring.replace(['new']);
      return () => !ring.all.includes('old');
    },
  ],
  [
    'a lead',
    15_000,
    (clock) => {
      const discovered = new DiscoveredPeers(clock);
      discovered.newSource(1).add({ origin: 'http://a.test', lifetimeMs: 15_000, vouched: true });
      return () => !discovered.vouchesFor('http://a.test', '');
    },
  ],
  [
    'the rest of a DHT contact that failed',
    2000,
    (clock) => {
      const table = new RoutingTable(0n, clock);
      table.answered(CONTACT);
      table.failed(CONTACT);
      return () => table.lookupCandidates().length > 0;
    },
  ],
];

describe.each(STEPS)('with the date set $step', ({ stepMs }) => {
  function expectWait(clock: FakeClock, waitMs: number, isOver: () => boolean) {
    clock.shiftDate(stepMs);
    clock.leap(waitMs - 1);
    expect(isOver()).toBe(false);
    clock.leap(1);
    expect(isOver()).toBe(true);
  }

  it.each(WAITS)('%s lasts %i ms', (_, waitMs, begin) => {
    const clock = new FakeClock();
    expectWait(clock, waitMs, begin(clock));
  });

  it('a rendezvous member is kept for five minutes', async () => {
    const world = new World();
    const [a] = [world.add('a'), world.add('b')];
    await a.neighbors.dial(peerOf('b'), new AbortController().signal);
    expectWait(world.clock, 300_000, () => a.members.live().length === 0);
  });

  it('the grace of a changed policy lasts as long as is set', async () => {
    const fleet = new GossipFleet();
    await fleet.open('node', {});
    const env = { DMP_MAX_TTL: '1000', DMP_POLICY_GRACE_SECONDS: '600' };
    const { fleetPolicy } = (await fleet.open('node', { env })).gossip;
    expectWait(fleet.clock, 600_000, () => fleetPolicy.previous.length === 0);
  });

  it('a seed that has never answered is tried again after the usual back-off', async () => {
    const fleet = new GossipFleet();
    await fleet.start('node', SEEDED_BY_SEED);
    await fleet.pass(4);
    fleet.exchanges.length = 0;
    fleet.clock.shiftDate(stepMs);
    await fleet.pass(2);
    expect(fleet.exchanges).toHaveLength(0);
    await fleet.pass(1);
    expect(fleet.exchanges).toHaveLength(1);
  });

  it('one node is refused, and is active again after a round with the right date', async () => {
    const fleet = new GossipFleet();
    let errorMs = 0;
    const clock = {
      now: () => fleet.clock.now() + errorMs,
      monotonicNow: () => fleet.clock.monotonicNow(),
      sleep: (ms: number, signal: AbortSignal) => fleet.clock.sleep(ms, signal),
    };
    const seed = await fleet.start('seed', FULL);
    const node = await fleet.open('node', { env: SEEDED_BY_SEED, clock });
    node.run();
    await fleet.pass(1);
    errorMs = stepMs;
    await fleet.leap(1000);
    expect(seed.stateOf('node')).toBe('dead');
    errorMs = 0;
    await fleet.pass(60);
    expect([seed.stateOf('node'), node.stateOf('seed')]).toEqual(['active', 'active']);
  });

  it("the leader's report dates an answer by the clock as it is now", async () => {
    const fleet = new GossipFleet();
    await fleet.start('seed', FULL);
    const leader = await fleet.start('node', SEEDED_BY_SEED);
    const replica = await fleet.open('replica', { env: SEEDED_BY_SEED });
    fleet.clock.shiftDate(stepMs);
    const report = JSON.parse(JSON.stringify(leader.gossip.reporter.report()));
    const at = START_MS + stepMs;
    expect(report.http).toEqual([[originOf('seed'), { attemptAt: at, answerAt: at, failures: 0 }]]);
    replica.gossip.reporter.adopt(report);
    expect(replica.gossip.healthOf(originOf('seed'))).toMatchObject({ answerAt: at });
  });

  it('adverts are published again, and once more when the date is right', async () => {
    const network = newNetwork();
    const [owner, holder] = await network.startMany(2);
    const cid = hashOf('content');
    owner.desired.push({ claim: { type: 'content', cid }, lifetimeSeconds: 3600 });
    await network.pass(2);
    for (const shiftMs of [stepMs, -stepMs]) {
      network.clock.shiftDate(shiftMs);
      await network.pass(2);
      const held = await holder.values.get(hashOf(cid));
      const ages = held.map(({ payload }) => unixSeconds(network.clock.now()) - payload.issued_at);
      expect(ages).toEqual([expect.toBeOneOf([0, 1, 2])]);
    }
  });
});

describe.each(STEPS_AHEAD)('after the date was $step', ({ stepMs }) => {
  /** Runs `work` with the date ahead, and then corrects the date. */
  async function whileAhead<T>(clock: FakeClock, work: () => T) {
    clock.shiftDate(stepMs);
    const result = await work();
    clock.shiftDate(-stepMs);
    return result;
  }

  it("a peer's next heartbeat and descriptor replace those from that time", async () => {
    const fleet = new GossipFleet();
    const seed = await fleet.start('seed', FULL);
    await whileAhead(fleet.clock, () => fleet.start('node', SEEDED_BY_SEED));
    expect(seed.gossip.store.size).toBe(1);
    expect(seed.gossip.relay.dnsWires()).toEqual([]);
    await fleet.pass(60);
    const timestamp = unixSeconds(fleet.clock.now());
    expect(seed.peerNamed('node')).toMatchObject({
      signedAtSeconds: timestamp,
      descriptor: { timestamp },
    });
  });

  it("another replica's newer row replaces a heartbeat from that time", async () => {
    const fleet = new GossipFleet();
    const { store } = (await fleet.open('node', {})).gossip;
    const beat = () => heartbeat('peer', { ts: unixSeconds(fleet.clock.now()) });
    await whileAhead(fleet.clock, () => store.put(beat()));
    const times = { firstSeen: START_MS, receivedAt: START_MS, answeredAt: 0 };
    store.absorb({ ...beat(), ...times, wires: [beat()] }, false);
    expect(store.live()).toMatchObject([{ signedAtSeconds: unixSeconds(START_MS) }]);
  });

  it('a newcomer is relayed ahead of the others for three rounds, and no longer', async () => {
    const fleet = new GossipFleet();
    const { store, relay } = (await fleet.open('node', { env: FULL })).gossip;
    const hear = (name: string) => {
      const beat = heartbeat(name, {
        ts: unixSeconds(fleet.clock.now()),
        endpoint: originOf(name),
      });
      store.put(beat);
      return beat.wire;
    };
    await whileAhead(fleet.clock, () => hear('early'));
    const latest = Array.from({ length: 20 }, (_, index) => hear(`peer-${index}`)).at(-1);
    const firstRelayed = () => Array.from({ length: 5 }, () => relay.exchange(peerOf('x')).seen[0]);
    expect(new Set(firstRelayed())).toEqual(new Set([latest]));
    fleet.clock.leap(180_000);
    expect(new Set(firstRelayed()).size).toBeGreaterThan(1);
  });

  it('no peer has been purged, and retention works again afterwards', async () => {
    const fleet = new GossipFleet();
    const { store } = (await fleet.open('node', {})).gossip;
    const ts = unixSeconds(START_MS);
    store.put(heartbeat('peer', { ts, exp: ts + 600 }));
    await whileAhead(fleet.clock, () => store.sweep(3600));
    await store.sweep(3600);
    expect(store.live()).toHaveLength(1);
    fleet.clock.leap(2 * HOUR_MS);
    await store.sweep(3600);
    expect(store.size).toBe(0);
  });

  it('a beacon from that time does not make the next one a replay', async () => {
    const clock = new FakeClock();
    const listener = new BeaconListener(clock);
    const address = '10.1.0.2';
    function hear() {
      const fields = { address, sentAtMs: clock.now(), origin: 'http://10.1.0.2:8053' };
      return listener.hear(signBeacon(fields, keyOf('a')), address, { cidr: '10.1.0.1/16' }).ok;
    }
    expect([await whileAhead(clock, hear), hear(), hear()]).toEqual([true, true, false]);
  });

  it("the cluster file's manifest, which seemed expired, is installed", async () => {
    const { clock, manifests } = await openManifests();
    const wire = manifestWire({ exp: unixSeconds(START_MS) + 3600 });
    await whileAhead(clock, () => manifests.offerFromFile(wire));
    expect(manifests.current).toBeUndefined();
    await manifests.refresh();
    expect([manifests.current?.wire, manifests.fileRefusal]).toEqual([wire, undefined]);
  });

  it('a DHT contact that was saved at that time is saved with its new address', async () => {
    const network = newNetwork();
    const { clock } = network;
    const { database } = await network.add();
    const table = new RoutingTable(0n, clock);
    const maintainer = { heardFrom() {} };
    const saved = new ContactStore({
      clock,
      database,
      table,
      maintainer,
      replicas: { others: [] },
    });
    await whileAhead(clock, () => {
      table.answered(CONTACT);
      return saved.step();
    });
    const address = { endpoints: ['http://moved.test'] };
    table.answered({ ...CONTACT, address });
    await saved.step();
    const rows = await database.read((tables) => tables('dmp_dht_contacts').pluck('address'));
    expect(rows).toEqual([JSON.stringify(address)]);
  });

  it('a dead letter from that time is not listed for ever', async () => {
    const clock = new FakeClock();
    const letters = new DeadLetters({ clock, ...recordingLog(), database: { setMeta() {} } });
    await whileAhead(clock, async () => {
      await letters.add('up', [{ name: 'a.test', reason: 'bad-time' }]);
      expect(letters.items).toHaveLength(1);
    });
    expect(letters.items).toEqual([]);
  });

  it('a learned peer with a verdict from that time has its turn to be challenged', async () => {
    const clock = new FakeClock();
    const checkedAt = { recent: START_MS - 1000, postdated: START_MS + stepMs };
    const challenged = [];
    const http = {
      configured: () => [],
      learned: () => ({ answered: Object.keys(checkedAt).map((key) => ({ key, dial: key })) }),
      peerAt: (id: string) => ({ id, descriptor: descriptor(id), signedAtSeconds: 0 }),
      transportFor: () => ({ call: async ({ origin }) => void challenged.push(origin) }),
    };
    const deps = {
      clock,
      gossip: { http, stateOf: () => 'active' },
      verdicts: { get: (id: string) => ({ checkedAt: checkedAt[id] }), save() {} },
      results: { inc() {} },
    };
    const challenger = new Challenger(deps, { intervalSeconds: 3600, maxPeers: 1 });
    await challenger.challengeDue(new AbortController().signal);
    expect(challenged).toEqual(['postdated']);
  });
});

it("a node that starts decades behind installs the file's manifest once the date is set", async () => {
  const { clock, manifests } = await openManifests();
  const wire = manifestWire({ exp: unixSeconds(START_MS) + 3600 });
  clock.shiftDate(-50 * YEAR_MS);
  await manifests.offerFromFile(wire);
  expect(manifests.current).toBeUndefined();
  clock.shiftDate(50 * YEAR_MS);
  await manifests.refresh();
  expect(manifests.current?.wire).toBe(wire);
});

async function openManifests() {
  const clock = new FakeClock();
  const { log } = recordingLog();
  const config = readStoreConfig(newSqlite());
  const database = await Database.open(config.database, log);
  onTestFinished(() => database.close());
  const deps = { clock, log, database, replicas: { announce() {} } };
  return { clock, manifests: await ManifestStore.open(deps, {}) };
}
