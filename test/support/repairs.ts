// For tests in which members come to differ: what users did, and what a member says of its repair.
import { expect } from 'vitest';
import { untilInSync } from './cluster.ts';
import type { Member } from './fleet.ts';
import { MULTI_TENANT, type NodeClient, NXDOMAIN, OPERATOR_TOKEN } from './node.ts';
import { register } from './registration.ts';

/** Members compare, purge and scrub every second or so. */
export const BRISK = {
  ...MULTI_TENANT,
  DMP_SYNC_INTERVAL: '1',
  DMP_CLEANUP_INTERVAL: '0.5',
  DMP_SCRUB_INTERVAL: '1',
};

export const DELETED = 'deleted.mesh.test';
/** Any user may write here. */
const MAILBOX = 'slot-0.mb-0123456789ab.mesh.test';

/** The lines of a process's log that have this message. */
export function logged({ output }: Member, message: string) {
  // The last line may be incomplete.
  const lines = output.stderr.split('\n').slice(0, -1);
  return lines.map((line) => JSON.parse(line)).filter(({ msg }) => msg === message);
}

export function untilLogged(node: Member, message: string, fields = {}) {
  return expect.poll(() => logged(node, message)).toContainEqual(expect.objectContaining(fields));
}

export const syncOf = async (node: NodeClient) => (await node.status()).sync;
export const epochOf = async (node: NodeClient) => (await syncOf(node)).position.split(':')[0];

export async function untilNewIdentity(node: Member, reason: string) {
  await untilLogged(node, 'the store has a new identity', { level: 'warn', reason });
  const changes = await node.metric(`dmp_store_identity_changes_total{reason="${reason}"}`);
  expect(changes).toBeGreaterThan(0);
}

/** Waits until each node has compared its store with every sibling's, and lacks nothing. */
export async function untilVerified(nodes: NodeClient[]) {
  await untilInSync(nodes);
  for (const node of nodes) {
    const comparisons = async () => (await syncOf(node)).peers.map(({ comparison }) => comparison);
    await expect.poll(comparisons).toEqual(Array(nodes.length - 1).fill('verified'));
  }
}

export async function stopAll(nodes: Member[]) {
  for (const code of await Promise.all(nodes.map(({ kill }) => kill('SIGTERM')))) {
    expect(code).toBe(0);
  }
}

/** Writes that many names, each with itself as its value. */
export async function writeNames(node: NodeClient, prefix: string, count: number, ttl = 3600) {
  const names = Array.from({ length: count }, (_, index) => `${prefix}-${index}.mesh.test`);
  for (let first = 0; first < count; first += 50) {
    const writes = names.slice(first, first + 50).map((name) => node.put(name, name, { ttl }));
    expect(new Set(await Promise.all(writes))).toEqual(new Set([201]));
  }
  return names;
}

export async function untilAllServe(nodes: NodeClient[], names: string[]) {
  for (const node of nodes) {
    const answers = () => Promise.all(names.map((name) => node.txt(name)));
    await expect.poll(answers, { interval: 200 }).toEqual(names.map((name) => [name]));
  }
}

export async function newToken(node: NodeClient, user: string): Promise<string> {
  const { status, json } = await register(node, `${user}@mesh.test`);
  expect(status).toBe(200);
  return json.token;
}

export async function revoke(node: NodeClient, user: string) {
  const path = `/v1/tokens/${user}@mesh.test`;
  expect((await node.request('DELETE', path, { token: OPERATOR_TOKEN })).status).toBe(200);
}

/** Gives 201 if the node takes the token, and 401 if it does not. */
export const writeAs = (node: NodeClient, token: string) => node.put(MAILBOX, token, { token });

/** What users do before a copy of a store is made, and afterwards. */
export class History {
  #names: string[] = [];
  #tokens = { revoked: '', late: '' };

  async beforeCopy(node: NodeClient) {
    this.#names = await writeNames(node, 'early', 2);
    expect(await node.put(DELETED, 'x', { ttl: 3600 })).toBe(201);
    this.#tokens.revoked = await newToken(node, 'alice');
  }

  /** Ten writes, a delete, a revocation and a registration, all of which the copy lacks. */
  async afterCopy(node: NodeClient) {
    await expect.poll(() => writeAs(node, this.#tokens.revoked)).toBe(201);
    this.#names.push(...(await writeNames(node, 'late', 10)));
    await expect.poll(() => node.delete(DELETED, 'x')).toBe(204);
    await revoke(node, 'alice');
    this.#tokens.late = await newToken(node, 'bob');
  }

  async untilKnownTo(nodes: NodeClient[]) {
    await untilAllServe(nodes, this.#names);
    for (const node of nodes) {
      await expect.poll(() => node.txt(DELETED)).toEqual(NXDOMAIN);
      await expect.poll(() => writeAs(node, this.#tokens.late)).toBe(201);
      await expect.poll(() => writeAs(node, this.#tokens.revoked)).toBe(401);
    }
  }
}
