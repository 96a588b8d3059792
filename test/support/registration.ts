import { createHmac, createPublicKey, diffieHellman, generateKeyPairSync } from 'node:crypto';
import { mailboxOf } from '../../protocol/subject.ts';
import type { NodeClient } from './node.ts';
import { keyOf } from './wires.ts';

/** Asks for a challenge and answers it, as the key called `owner`. */
export async function application(node: NodeClient, subject: string, owner = subject) {
  const issued = (await node.request('GET', '/v1/registration/challenge')).json;
  const challenge = Buffer.from(issued.challenge, 'hex');
  const key = keyOf(owner);
  const signature = key.sign(
    Buffer.concat([challenge, Buffer.from(`${subject}${issued.node}\x01`)]),
  );

  const { publicKey, privateKey } = generateKeyPairSync('x25519');
  const ownKey = publicKey.export({ format: 'der', type: 'spki' }).subarray(-32);
  const x = Buffer.from(issued.server_x25519_pub, 'hex').toString('base64url');
  const serverKey = createPublicKey({ format: 'jwk', key: { kty: 'OKP', crv: 'X25519', x } });
  const proof = createHmac('sha256', diffieHellman({ privateKey, publicKey: serverKey }));
  return {
    subject,
    ed25519_spk: key.publicKey,
    challenge: issued.challenge,
    signature: signature.toString('hex'),
    x25519_pub: ownKey.toString('hex'),
    x25519_pop: proof.update(challenge).update(subject).update(ownKey).digest('hex'),
  };
}

export function confirm(node: NodeClient, json: object, route = 'confirm') {
  return node.request('POST', `/v1/registration/${route}`, { json });
}

export async function register(node: NodeClient, subject: string, owner = subject) {
  return confirm(node, await application(node, subject, owner));
}

export async function registerKey(node: NodeClient, subject: string, owner = subject) {
  const request = await application(node, subject, owner);
  const { status, json } = await confirm(node, request, 'tsig-confirm');
  const key = {
    name: json.tsig_key_name,
    algorithm: json.tsig_algorithm,
    secret: json.tsig_secret_hex,
  };
  return { status, json, key, mailbox: mailboxOf(Buffer.from(request.x25519_pub, 'hex')) };
}
