import Sqlite from 'better-sqlite3';
import { expect, it } from 'vitest';
import { type Env, endpointsOf, gossipEnv } from '../support/node.ts';
import { MadeUpPeer } from '../support/peers.ts';
import { nowSeconds } from '../support/wires.ts';
import { record } from './figures.ts';
import { describeOnRig, inTurns, LIMITERS_ON, pinnedNode, pinnedStock } from './rig.ts';
import { wrk } from './wrk.ts';

const STOCK = '0.3.7';
const CONNECTIONS = 32;
const WARM_UP_SECONDS = 2;
const SECONDS = 3;
/** More keys than one core can verify in a second. */
const KEYS_A_SECOND = 16_000;
const DEFAULT_MAX_ROWS = 10_000;
const LISTED = 500;

/** No round falls within a run. */
const QUIET = { DMP_HEARTBEAT_INTERVAL_SECONDS: '3600' };

const OURS = {
  start: (env: Env) => pinnedNode(gossipEnv('ours', { ...QUIET, ...env })),
  file: (env: Env) => env.DMP_DB_PATH,
  query: "select json_extract(wires, '$[0].wire') from dmp_seen",
};
const THEIRS = {
  start: (env: Env) => pinnedStock(gossipEnv('stock', { ...QUIET, ...env }), STOCK),
  file: (env: Env) => env.DMP_DB_PATH.replace(/\.db$/, '_heartbeats.db'),
  query: 'select wire from heartbeats_seen',
};
type Contender = typeof OURS;

/** Each under a key of its own, and dated so as to be fresh for the next nine minutes. */
function newWires(prefix: string, count: number) {
  const ts = nowSeconds() + 240;
  return Array.from({ length: count }, (_, n) => new MadeUpPeer(`${prefix}-${n}`).wire(1, ts));
}

function post(url: string, wires: string[], seconds: number) {
  return wrk(url, {
    requests: wires.map((wire) => ({ method: 'POST', path: '/v1/heartbeat', json: { wire } })),
    expected: { status: 200, text: 'accepted_operator_spk_hex' },
    connections: CONNECTIONS,
    seconds,
  });
}

async function heartbeatRate(contender: Contender, env: Env, warmUp: string[], wires: string[]) {
  const server = await contender.start(env);
  await post(server.url, warmUp, WARM_UP_SECONDS);
  const { count, perSecond } = await post(server.url, wires, SECONDS);
  await server.kill(process.env.PROFILE ? 'SIGTERM' : 'SIGKILL');

  // The store keeps the last that it took. Those in flight at the end may or may not be among them.
  const database = new Sqlite(contender.file(server.env));
  const stored = new Set(database.prepare(contender.query).pluck().all());
  database.close();
  const kept = wires.slice(0, count + CONNECTIONS + 1).filter((wire) => stored.has(wire));
  expect(kept.length).toBeGreaterThanOrEqual(Math.min(count, DEFAULT_MAX_ROWS));
  return perSecond;
}

async function listingRate(contender: Contender, env: Env, wires: string[]) {
  const server = await contender.start(env);
  for (const wire of wires) expect((await server.ping(wire)).status).toBe(200);

  // Ours gives three of its rows to its own heartbeats.
  const { seen } = (await server.request('GET', '/v1/nodes/seen')).json;
  const listed = seen.map(({ wire }) => wire);
  expect(listed).toHaveLength(LISTED);
  expect(listed.filter((wire) => wires.includes(wire)).length).toBeGreaterThanOrEqual(LISTED - 3);
  expect(endpointsOf(listed).filter((endpoint) => !URL.canParse(endpoint))).toEqual([]);

  const work = {
    requests: [{ method: 'GET', path: '/v1/nodes/seen' }],
    repeat: true,
    expected: { status: 200, text: listed.at(-1) },
    connections: CONNECTIONS,
  };
  await wrk(server.url, { ...work, seconds: 1 });
  const { perSecond } = await wrk(server.url, { ...work, seconds: SECONDS });
  await server.kill('SIGTERM');
  return perSecond;
}

async function compare(
  work: string,
  atLeast: number,
  rateOf: (contender: Contender, env: Env) => Promise<number>,
) {
  const runs = {
    ours: () => rateOf(OURS, {}),
    limited: () => rateOf(OURS, LIMITERS_ON),
    stock: () => rateOf(THEIRS, {}),
  };
  const rates = await inTurns(runs, (run) => run());
  const target = { unit: '/s', baseline: { name: `stock ${STOCK}`, value: rates.stock }, atLeast };
  record({ work, ours: rates.ours, ...target });
  record({ work: `${work}, limiters on`, ours: rates.limited, ...target });
}

describeOnRig('HTTP gossip', ['wrk'], () => {
  it('verifies and stores heartbeats from new keys', async () => {
    const warmUp = newWires('early', WARM_UP_SECONDS * KEYS_A_SECOND);
    const wires = newWires('peer', SECONDS * KEYS_A_SECOND);
    await compare('Heartbeats from new keys', 4, (contender, env) =>
      heartbeatRate(contender, env, warmUp, wires),
    );
  });

  it('serves a listing', async () => {
    const wires = newWires('peer', LISTED);
    await compare(`A listing of ${LISTED} rows`, 30, (contender, env) =>
      listingRate(contender, env, wires),
    );
  });
});
