// RFC 9180 in base mode, with DHKEM(X25519, HKDF-SHA256), HKDF-SHA256 and ChaCha20-Poly1305.
// Each context seals one message.
import { createCipheriv, createDecipheriv, createHmac, randomBytes } from 'node:crypto';
import sodium from 'sodium-native';
import { u16, u8 } from './bytes.ts';

export const HPKE_KEY_BYTES = 32;
const NONCE_BYTES = 12;
const TAG_BYTES = 16;
export const HPKE_OVERHEAD = HPKE_KEY_BYTES + TAG_BYTES;

const CIPHER = 'chacha20-poly1305';
const VERSION = Buffer.from('HPKE-v1');
const KEM = Buffer.concat([Buffer.from('KEM'), u16(0x0020)]);
const SUITE = Buffer.concat([Buffer.from('HPKE'), u16(0x0020), u16(0x0001), u16(0x0003)]);
const MODE_BASE = u8(0);
const EMPTY = Buffer.alloc(0);

export interface HpkeBinding {
  info: Buffer;
  aad: Buffer;
}

/** Any 32 bytes are a private key. */
export function hpkePublicKey(privateKey: Buffer): Buffer {
  const publicKey = Buffer.alloc(HPKE_KEY_BYTES);
  sodium.crypto_scalarmult_base(publicKey, privateKey);
  return publicKey;
}

/** Gives the encapsulated key and then the ciphertext. Throws if `recipient` is of low order. */
export function hpkeSeal(
  plaintext: Buffer,
  recipient: Buffer,
  { info, aad }: HpkeBinding,
  ephemeral: Buffer = randomBytes(HPKE_KEY_BYTES),
): Buffer {
  const encapsulated = hpkePublicKey(ephemeral);
  const shared = sharedSecret(agree(ephemeral, recipient), encapsulated, recipient);
  const { key, nonce } = keySchedule(shared, info);
  const cipher = createCipheriv(CIPHER, key, nonce, { authTagLength: TAG_BYTES });
  cipher.setAAD(aad, { plaintextLength: plaintext.length });
  const ciphertext = Buffer.concat([cipher.update(plaintext), cipher.final()]);
  return Buffer.concat([encapsulated, ciphertext, cipher.getAuthTag()]);
}

export function hpkeOpen(
  sealed: Buffer,
  privateKey: Buffer,
  { info, aad }: HpkeBinding,
): Buffer | undefined {
  if (sealed.length < HPKE_OVERHEAD) return undefined;
  const encapsulated = sealed.subarray(0, HPKE_KEY_BYTES);
  const ciphertext = sealed.subarray(HPKE_KEY_BYTES, -TAG_BYTES);
  try {
    const agreed = agree(privateKey, encapsulated);
    const shared = sharedSecret(agreed, encapsulated, hpkePublicKey(privateKey));
    const { key, nonce } = keySchedule(shared, info);
    const decipher = createDecipheriv(CIPHER, key, nonce, { authTagLength: TAG_BYTES });
    decipher.setAAD(aad, { plaintextLength: ciphertext.length });
    decipher.setAuthTag(sealed.subarray(-TAG_BYTES));
    return Buffer.concat([decipher.update(ciphertext), decipher.final()]);
  } catch {
    return undefined;
  }
}

/** libsodium refuses an all-zero result, as section 7.1.4 requires. */
function agree(privateKey: Buffer, publicKey: Buffer): Buffer {
  const agreed = Buffer.alloc(HPKE_KEY_BYTES);
  sodium.crypto_scalarmult(agreed, privateKey, publicKey);
  return agreed;
}

/** Section 4.1. */
function sharedSecret(agreed: Buffer, encapsulated: Buffer, recipient: Buffer): Buffer {
  const key = extract(KEM, EMPTY, 'eae_prk', agreed);
  const context = Buffer.concat([encapsulated, recipient]);
  return expand(KEM, key, 'shared_secret', context, HPKE_KEY_BYTES);
}

/** Section 5.1. */
function keySchedule(shared: Buffer, info: Buffer): { key: Buffer; nonce: Buffer } {
  const context = Buffer.concat([
    MODE_BASE,
    extract(SUITE, EMPTY, 'psk_id_hash', EMPTY),
    extract(SUITE, EMPTY, 'info_hash', info),
  ]);
  const secret = extract(SUITE, shared, 'secret', EMPTY);
  return {
    key: expand(SUITE, secret, 'key', context, HPKE_KEY_BYTES),
    nonce: expand(SUITE, secret, 'base_nonce', context, NONCE_BYTES),
  };
}

// Node's own HKDF cannot extract without expanding.
function extract(suite: Buffer, salt: Buffer, label: string, material: Buffer): Buffer {
  const labelled = Buffer.concat([VERSION, suite, Buffer.from(label), material]);
  return createHmac('sha256', salt).update(labelled).digest();
}

/** No output here is longer than one block. */
function expand(suite: Buffer, key: Buffer, label: string, info: Buffer, length: number): Buffer {
  const labelled = Buffer.concat([u16(length), VERSION, suite, Buffer.from(label), info, u8(1)]);
  return createHmac('sha256', key).update(labelled).digest().subarray(0, length);
}
