// The real gossip and its routes, for many nodes on one fake clock, with no sockets between them.
import { setMaxListeners } from 'node:events';
import { setImmediate } from 'node:timers/promises';
import { onTestFinished } from 'vitest';
import { readConfig } from '../../node/config.ts';
import { openGossip } from '../../node/gossip/gossip.ts';
import { DiscoveredPeers } from '../../node/gossip/leads.ts';
import { asMsgpack } from '../../node/gossip/message.ts';
import { gossipMetrics } from '../../node/gossip/metrics.ts';
import { ConfiguredPeers, SeedList } from '../../node/gossip/peer-sources.ts';
import type { SeenNode } from '../../node/gossip/peer.ts';
import { fingerprintOf } from '../../node/gossip/policy/fingerprint.ts';
import { heartbeatRoutes } from '../../node/gossip/routes.ts';
import { parseJsonObject } from '../../protocol/parsed.ts';
import type { Clock } from '../../runtime/clock.ts';
import { createServer } from '../../runtime/http/server.ts';
import { Metrics } from '../../runtime/metrics.ts';
import type { Answer, Call } from '../../runtime/net/client.ts';
import { Notifier } from '../../runtime/tasks.ts';
import { FakeClock } from './clock.ts';
import { hashOf } from './descriptors.ts';
import { recordingLog } from './log.ts';
import type { Env } from './node.ts';
import { seededRandom } from './random.ts';
import { keyOf } from './wires.ts';

const NOWHERE = { save() {}, remove() {}, async commit() {} };

export const originOf = (name: string) => `https://${name}.example.com`;

export interface Exchange {
  from: string;
  to: string;
  path: string;
  type?: string;
  /** Of both bodies. */
  bytes: number;
}

export class GossipFleet {
  readonly clock = new FakeClock();
  readonly exchanges: Exchange[] = [];
  /** By origin. Anything with `inject` may stand in for a node. */
  readonly servers = new Map();
  readonly #metas = new Map<string, Map<string, string>>();
  /** Sees each call first, and may answer it in place of the node, or throw. */
  intercept?: (from: string, call: Call) => Answer | undefined;
  #inFlight = 0;

  /** Starts a node. One that had the same name before finds its policy's history again. */
  async start(name: string, env: Env = {}, members: string[] = []) {
    const node = await this.open(name, { env, members });
    node.run();
    await this.#settle();
    return node;
  }

  /** A node that answers, but has no rounds until it is `run`. It empties `stored` into its seen-store. */
  async open(
    name: string,
    {
      env = {} as Env,
      members = [] as string[],
      stored = [] as SeenNode[],
      clock = this.clock as Clock,
    },
  ) {
    const origin = originOf(name);
    const config = readConfig({
      DMP_OPERATOR_TOKEN: 'operator',
      DMP_HEARTBEAT_ENABLED: '1',
      DMP_HEARTBEAT_SELF_ENDPOINT: origin,
      DMP_HEARTBEAT_OPERATOR_KEY_PATH: 'unused',
      DMP_HEARTBEAT_SUBMIT_RATE_PER_SEC: '0',
      DMP_HEARTBEAT_SEEN_RATE_PER_SEC: '0',
      ...env,
    });
    const meta = this.#metas.get(name) ?? new Map();
    this.#metas.set(name, meta);
    const seeds = new SeedList(config.heartbeat.seeds);
    const cluster = {
      changes: new Notifier(),
      suggest: () => members.map(originOf).map((key) => ({ role: 'member', key, dial: key })),
    };
    const transport = { call: (call: Call) => this.#deliver(name, call) };
    const deps = {
      ...recordingLog(),
      clock,
      metrics: gossipMetrics(new Metrics()),
      random: seededRandom(name),
      key: keyOf(name),
      database: {
        getMeta: async (key) => meta.get(key),
        setMeta: async (key, value) => void meta.set(key, value),
      },
      persistence: { ...NOWHERE, load: async () => stored.splice(0) },
      transport,
      toMembers: transport,
      resolve: async () => [],
      addressPolicy: () => true,
      seeds,
      configured: new ConfiguredPeers([cluster, seeds], origin),
      discovered: new DiscoveredPeers(clock),
      buildHash: () => hashOf('build'),
      certificates: () => undefined,
      listingFieldsOf: () => ({}),
    };
    const gossip = await openGossip(deps, {
      ...config.heartbeat,
      name,
      features: ['dns_update', 'registration'],
      fingerprint: fingerprintOf(config),
      zones: [`${name}.example.com`],
      claimProvider: true,
    });
    const server = createServer(deps);
    heartbeatRoutes(server, { ...deps, gossip }, config.heartbeat);
    // Loading takes real time, in which the fake clock must not run on.
    await Promise.all([server.ready(), asMsgpack()]);
    this.servers.set(origin, server);

    const running = new AbortController();
    setMaxListeners(0, running.signal);
    onTestFinished(() => running.abort());

    const peerNamed = (other: string) =>
      gossip.store.live().find(({ endpoint }) => endpoint === originOf(other));
    return {
      gossip,
      peerNamed,
      stateOf: (other: string) => peerNamed(other) && gossip.stateOf(peerNamed(other)),
      run() {
        for (const worker of gossip.leaderTasks) void worker(running.signal);
      },
      stop: () => {
        running.abort();
        this.servers.delete(origin);
      },
    };
  }

  loseStore(name: string) {
    this.#metas.delete(name);
  }

  async pass(seconds: number) {
    for (let second = 0; second < seconds; second++) {
      await this.clock.advance(1000);
      await this.#settle();
    }
  }

  /** Skips the seconds between. Whatever fell due in them happens now. */
  async leap(seconds: number) {
    this.clock.leap(seconds * 1000);
    await this.#settle();
  }

  async #settle() {
    do await setImmediate();
    while (this.#inFlight > 0);
  }

  async #deliver(from: string, call: Call) {
    const intercepted = this.intercept?.(from, call);
    if (intercepted) return intercepted;
    const { origin, path, body } = call;
    const exchange = { from, to: origin, path, type: body?.type, bytes: 0 };
    this.exchanges.push(exchange);
    const server = this.servers.get(origin);
    if (!server) throw new Error('connection refused');
    this.#inFlight++;
    try {
      const request = body && {
        method: 'POST',
        headers: { 'content-type': body.type },
        payload: body.bytes,
      };
      const { statusCode: status, rawPayload: bytes } = await server.inject({
        url: path,
        ...request,
      });
      exchange.bytes = (body?.bytes.length ?? 0) + bytes.length;
      return { status, bytes, json: parseJsonObject(bytes.toString()) };
    } finally {
      this.#inFlight--;
    }
  }
}
