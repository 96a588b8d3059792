import { expect } from 'vitest';
import { GRACE_MS } from '../../node/replication/follower.ts';
import { type Env, gossipEnv, type NodeClient, PEER_TOKEN, start, urlOf } from './node.ts';
import { newSqlite, type NewStore, scratchFile } from './scratch.ts';
import { CLUSTER_KEY, manifestWire } from './wires.ts';

export function manifestOf(members: Env[], seq = 1n) {
  const nodes = members.map((env) => ({
    id: env.DMP_NODE_ID,
    http: urlOf(env),
    dns: `127.0.0.1:${env.DMP_DNS_PORT}`,
  }));
  return manifestWire({ nodes, seq });
}

/** The settings of members of mesh.test. The manifest lists the first `listed` of them. */
export async function clusterEnvs(
  count: number,
  overrides: Env = {},
  { listed = count, newStore = newSqlite as NewStore } = {},
) {
  const members: Env[] = [];
  while (members.length < count) {
    const id = `n${members.length}`;
    const env = await gossipEnv(id, {
      ...newStore(),
      DMP_NODE_ID: id,
      DMP_CLUSTER_BASE_DOMAIN: 'mesh.test',
      DMP_SYNC_OPERATOR_SPK: CLUSTER_KEY.publicKey,
      DMP_SYNC_PEER_TOKEN: PEER_TOKEN,
      DMP_MEMBER_SECRET: 'a secret of the members',
      ...overrides,
    });
    members.push(env);
  }
  const manifest = manifestOf(members.slice(0, listed));
  return members.map((env): Env => ({ ...env, DMP_CLUSTER_FILE: scratchFile(manifest) }));
}

/** Waits until each node has read all its siblings, and can vote. */
export async function untilInSync(nodes: NodeClient[]) {
  for (const node of nodes) {
    const settled = async () => {
      const { caughtUp, voting, peers } = (await node.status()).sync;
      return { caughtUp, voting, errors: peers.flatMap(({ error }) => error ?? []) };
    };
    await expect.poll(settled).toEqual({ caughtUp: true, voting: true, errors: [] });
  }
}

/** Moves an empty member past the time for which it waits for siblings that do not answer. */
export async function outlastGrace(node: NodeClient & { skip(seconds: number): void }) {
  const isWaiting = ({ comparison }) => comparison === 'pending';
  await expect.poll(async () => (await node.status()).sync.peers.filter(isWaiting)).toEqual([]);
  node.skip(GRACE_MS / 1000);
}

export async function startCluster(count: number, overrides: Env = {}) {
  const nodes = await Promise.all((await clusterEnvs(count, overrides)).map(start));
  await untilInSync(nodes);
  return nodes;
}
