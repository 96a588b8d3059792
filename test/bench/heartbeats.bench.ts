import Sqlite from 'better-sqlite3';
import { expect, it } from 'vitest';
import { endpointsOf, gossipEnv, type NodeClient } from '../support/node.ts';
import { MadeUpPeer } from '../support/peers.ts';
import { nowSeconds } from '../support/wires.ts';
import { record } from './figures.ts';
import { range } from './mail.ts';
import {
  describeOnRig,
  inTurns,
  LIMITERS_ON,
  pinnedBare,
  pinnedNode,
  pinnedStock,
  ROUND_SECONDS,
  ROUNDS,
} from './rig.ts';
import { wrk } from './wrk.ts';

const STOCK = '0.3.7';
const CONNECTIONS = 32;
/** More keys than one core can verify in a second. */
const KEYS_A_SECOND = 14_000;
const DEFAULT_MAX_ROWS = 10_000;
const LISTED = 500;
const LISTING = '/v1/nodes/seen';

/** No round falls within a run. */
const QUIET = { DMP_HEARTBEAT_INTERVAL_SECONDS: '3600' };

async function startNodes() {
  return {
    ours: await pinnedNode(gossipEnv('ours', QUIET)),
    limited: await pinnedNode(gossipEnv('ours', { ...QUIET, ...LIMITERS_ON })),
    stock: await pinnedStock(gossipEnv('stock', QUIET), STOCK),
  };
}

/** Each under a key of its own, and dated so as to be fresh for the next nine minutes. */
function newWires(prefix: string, count: number) {
  const ts = nowSeconds() + 240;
  return range(count).map((index) => new MadeUpPeer(`${prefix}-${index}`).wire(1, ts));
}

function storedWires({ env }: NodeClient, isStock: boolean) {
  const [file, query] = isStock
    ? [env.DMP_DB_PATH.replace(/\.db$/, '_heartbeats.db'), 'select wire from heartbeats_seen']
    : [env.DMP_DB_PATH, "select json_extract(wires, '$[0].wire') from dmp_peers"];
  const database = new Sqlite(file, { readonly: true });
  const wires = new Set(database.prepare(query).pluck().all());
  database.close();
  return wires;
}

async function fill(node: NodeClient, wires: string[]) {
  for (const wire of wires) expect((await node.ping(wire)).status).toBe(200);
}

/** Gives the bytes of a listing, having checked it. Ours gives three rows to its own heartbeats. */
async function checkListing(server: NodeClient, wires: string[]) {
  const text = await (await fetch(server.url + LISTING)).text();
  const listed = JSON.parse(text).seen.map(({ wire }) => wire);
  expect(listed).toHaveLength(LISTED);
  expect(listed.filter((wire) => wires.includes(wire)).length).toBeGreaterThanOrEqual(LISTED - 3);
  expect(endpointsOf(listed).filter((endpoint) => !URL.canParse(endpoint))).toEqual([]);
  return text.length;
}

function recordRates(work: string, rates: Record<string, number>, atLeast: number, floor: string) {
  const target = { unit: '/s', baseline: { name: `stock ${STOCK}`, value: rates.stock }, atLeast };
  record({ work, ours: rates.ours, ...target });
  record({ work: `${work}, limiters on`, ours: rates.limited, ...target });
  const baseline = { name: `bare Node, ${floor}`, value: rates.bare };
  record({ work, unit: '/s', ours: rates.ours, baseline });
}

describeOnRig('HTTP gossip', ['wrk'], () => {
  it('verifies and stores heartbeats from new keys', async () => {
    const rounds = range(ROUNDS).map((round) =>
      newWires(`r${round}`, ROUND_SECONDS * KEYS_A_SECOND),
    );
    const servers = { ...(await startNodes()), bare: await pinnedBare() };
    const rates = await inTurns(servers, async (server, round) => {
      const wires = rounds[round];
      const { count, perSecond } = await wrk(server.url, {
        requests: wires.map((wire) => ({ method: 'POST', path: '/v1/heartbeat', json: { wire } })),
        expected: { status: 200, text: 'accepted_operator_spk_hex' },
        connections: CONNECTIONS,
      });
      if (server === servers.bare) return perSecond;

      // Those in flight at the end may or may not have been stored.
      const stored = storedWires(server, server === servers.stock);
      const kept = wires.slice(0, count + CONNECTIONS + 1).filter((wire) => stored.has(wire));
      expect(kept.length).toBeGreaterThanOrEqual(Math.min(count, DEFAULT_MAX_ROWS));
      return perSecond;
    });
    recordRates('Heartbeats from new keys', rates, 4, 'verifying only');
  });

  it('serves a listing', async () => {
    const wires = newWires('peer', LISTED);
    const nodes = await startNodes();
    for (const node of Object.values(nodes)) await fill(node, wires);
    const bare = await pinnedBare(await (await fetch(nodes.ours.url + LISTING)).text());

    const rates = await inTurns({ ...nodes, bare }, async (server) => {
      const bytes = await checkListing(server, wires);
      const { perSecond, bytesEach } = await wrk(server.url, {
        requests: [{ method: 'GET', path: LISTING }],
        repeat: true,
        expected: { status: 200 },
        connections: CONNECTIONS,
      });
      expect(bytesEach, 'bytes in each reply').toBeGreaterThanOrEqual(bytes);
      return perSecond;
    });
    recordRates(`A listing of ${LISTED} rows`, rates, 30, 'a fixed body');
  });
});
