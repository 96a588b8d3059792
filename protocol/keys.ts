import sodium from 'sodium-native';

export const KEY_BYTES = 32;
export const SIGNATURE_BYTES = 64;

/** An Ed25519 key. Its seed stays in a closure, so that logging the key cannot leak it. */
export interface SigningKey {
  /** Lower-case hex, as public keys are everywhere in this code. */
  readonly publicKey: string;
  sign(message: Uint8Array): Buffer;
}

export function keyFromSeed(seed: Uint8Array): SigningKey {
  const publicKey = Buffer.alloc(KEY_BYTES);
  const secret = Buffer.alloc(sodium.crypto_sign_SECRETKEYBYTES);
  sodium.crypto_sign_seed_keypair(publicKey, secret, Buffer.from(seed));
  return {
    publicKey: publicKey.toString('hex'),
    sign(message) {
      const signature = Buffer.alloc(SIGNATURE_BYTES);
      sodium.crypto_sign_detached(signature, Buffer.from(message), secret);
      return signature;
    },
  };
}

export function parsePublicKey(text: string): string | undefined {
  const key = text.trim().toLowerCase();
  return /^[0-9a-f]{64}$/.test(key) && !isLowOrder(key) ? key : undefined;
}

// The y coordinates of the points of small order, the two non-canonical spellings included.
const LOW_ORDER_Y = [
  '00'.repeat(32),
  '01' + '00'.repeat(31),
  'ec' + 'ff'.repeat(30) + '7f',
  'ed' + 'ff'.repeat(30) + '7f',
  'ee' + 'ff'.repeat(30) + '7f',
  'c7176a703d4dd84fba3c0b760d10670f2a2053fa2c39ccc64ec7fd7792ac037a',
  '26e8958fc2b227b045c3f489f2ef98f0d5dfac05d3c63339b13802886d53fc05',
];

function withSignBit(y: string): string {
  return y.slice(0, -2) + (parseInt(y.slice(-2), 16) | 0x80).toString(16);
}

const LOW_ORDER_KEYS = new Set([...LOW_ORDER_Y, ...LOW_ORDER_Y.map(withSignBit)]);

/** Anyone can make a signature that lenient verifiers accept under such a key. */
export function isLowOrder(publicKey: string): boolean {
  return LOW_ORDER_KEYS.has(publicKey);
}

/** Strict verification: libsodium refuses low-order keys and non-canonical signatures. */
export function verifySignature(signature: Buffer, message: Buffer, publicKey: string): boolean {
  const key = Buffer.from(publicKey, 'hex');
  if (signature.length !== SIGNATURE_BYTES || key.length !== KEY_BYTES) return false;
  return sodium.crypto_sign_verify_detached(signature, message, key);
}
