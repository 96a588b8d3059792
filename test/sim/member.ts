// One member: the real node, assembled on a simulated clock and network, over a real SQLite file.
import { setMaxListeners } from 'node:events';
import { join } from 'node:path';
import { assemble, type AssembledNode } from '../../node/assemble.ts';
import { readConfig } from '../../node/config.ts';
import { Database } from '../../node/db/database.ts';
import { soleReplica } from '../../node/db/replicas/replicas.ts';
import { createLogger } from '../../runtime/log.ts';
import { type Env, MULTI_TENANT, OPERATOR_TOKEN, PEER_TOKEN } from '../support/node.ts';
import { CLUSTER_KEY } from '../support/wires.ts';
import { Disk, type Snapshot } from './disk.ts';
import { MachineClock, settle } from './time.ts';
import type { World } from './world.ts';

/** Replication runs at its defaults. */
const SETTINGS = {
  ...MULTI_TENANT,
  DMP_CLUSTER_BASE_DOMAIN: 'mesh.test',
  DMP_OPERATOR_TOKEN: OPERATOR_TOKEN,
  DMP_SYNC_PEER_TOKEN: PEER_TOKEN,
  DMP_SYNC_OPERATOR_SPK: CLUSTER_KEY.publicKey,
  DMP_MEMBER_SECRET: 'a secret of the members',
  DMP_HTTP_RATE: '0',
};

export class Member {
  readonly origin: string;
  readonly clock: MachineClock;
  readonly disk: Disk;
  /** Settings that the next start uses. */
  limits: Env = {};
  node?: AssembledNode;
  startedAt = 0;
  /** Earlier states of the disk, to go back to. */
  readonly snapshots: Snapshot[] = [];
  readonly changesInFlight = new Set<{ key: string; hasRival: boolean }>();
  /** Its store or its clock has been tampered with, so for a time it may be wrong in silence. */
  hasLostRows = false;
  hasRunAhead = false;
  #clockSetAt = 0;
  #crash?: () => Promise<void>;

  constructor(
    readonly world: World,
    readonly id: string,
  ) {
    this.origin = `http://${id}.mesh.test`;
    this.clock = new MachineClock(world.timeline);
    this.disk = new Disk(join(world.folder, `${id}.db`));
  }

  async start() {
    const { world, clock, id } = this;
    const config = readConfig({
      ...SETTINGS,
      ...this.limits,
      DMP_NODE_ID: id,
      DMP_DB_PATH: this.disk.path,
      DMP_CLUSTER_FILE: world.manifestFile,
    });
    let isAlive = true;
    const output = { write: (line: string) => isAlive && world.noteLog(id, JSON.parse(line)) };
    const log = createLogger({ level: 'info', format: 'json' }, output);
    const closing = new AbortController();
    setMaxListeners(0, closing.signal);

    const database = await Database.open(config.database, log);
    const node = await assemble(config, {
      clock,
      log,
      database,
      replicas: soleReplica(),
      isReady: () => true,
      closing: closing.signal,
      network: world.network.transportOf(this),
    });
    await node.api.ready();
    this.node = node;
    this.startedAt = world.timeline.elapsedMs;
    for (const task of node.tasks) void task(closing.signal);

    this.#crash = async () => {
      isAlive = false;
      this.node = undefined;
      // First, so that nothing is saved on the way out.
      database.setUnavailable('the process has died');
      closing.abort();
      await settle();
      await database.close();
    };
  }

  setClockError(ms: number) {
    this.clock.errorMs = ms;
    this.#clockSetAt = this.clock.monotonicNow();
  }

  /** For how long its clock has been left alone. */
  get steadyMs() {
    return this.clock.monotonicNow() - this.#clockSetAt;
  }

  async crash() {
    if (this.node) await this.#crash();
  }

  /** As a client asks, except that the request takes no time on the way. */
  async request(method: string, url: string, { json = undefined, token = '' } = {}) {
    const { node } = this;
    const headers = token ? { authorization: `Bearer ${token}` } : {};
    const answer = await node?.api.inject({ method, url, headers, body: JSON.stringify(json) });
    if (!node || this.node !== node) throw new Crashed();
    return { status: answer.statusCode, json: answer.payload && answer.json() };
  }

  get sync() {
    return this.node.status().sync;
  }
}

export class Crashed extends Error {}
