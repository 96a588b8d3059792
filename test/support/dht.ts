// Real nodes with the DHT on, and adverts and calls as a peer would make them.
import { expect } from 'vitest';
import { type Claim, signValue } from '../../protocol/dht/advert.ts';
import { signGrant } from '../../protocol/dht/grant.ts';
import { idOf } from '../../protocol/dht/signed.ts';
import { dmp } from './cli.ts';
import { type Env, gossipEnv, type NodeClient } from './node.ts';
import { CLUSTER_KEY, keyOf, nowSeconds } from './wires.ts';

export const DHT_ON = { DMP_DHT_ENABLED: '1', DMP_PEER_ALLOW_CIDRS: '127.0.0.0/8' };

export const dhtEnv = (name: string, overrides: Env = {}) =>
  gossipEnv(name, { ...DHT_ON, ...overrides });

export const nodeIdOf = (name: string) => idOf(keyOf(name).publicKey);

export const grantFor = (name: string, expiresAt = nowSeconds() + 3600, key = CLUSTER_KEY) =>
  signGrant(keyOf(name).publicKey, expiresAt, key);

/** An advert by the key of this name, good for half a minute unless the fields say otherwise. */
export function advertBy(name: string, fields: Partial<Claim> & Record<string, unknown> = {}) {
  const issued_at = (fields.issued_at as number) ?? nowSeconds();
  const defaults = { type: 'presence', endpoints: ['http://127.0.0.1:9'] };
  return signValue({ ...defaults, issued_at, expires_at: issued_at + 30, ...fields }, keyOf(name));
}

export const dhtStatus = async (node: NodeClient) => (await node.status()).discovery.dht;

export async function untilContacts(nodes: NodeClient[], contacts: number) {
  for (const node of nodes) await expect.poll(() => dhtStatus(node)).toMatchObject({ contacts });
}

export const lookupFlags = ({ url }: NodeClient) => [
  ...['--bootstrap', url],
  ...['--allow-cidr', '127.0.0.0/8'],
];

/** What `dmp dht … --json` prints, or else its complaint. */
export async function lookUp(through: NodeClient, ...args: string[]) {
  const { code, stdout, stderr } = await dmp(['dht', ...args, ...lookupFlags(through), '--json']);
  return code === 0 ? JSON.parse(stdout) : stderr;
}
