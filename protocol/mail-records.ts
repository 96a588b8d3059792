// The records that clients write. A node never makes these; it only checks them.
import { createHash } from 'node:crypto';
import { ByteReader } from './bytes.ts';
import { decodeBase64, type Envelope, parseEnvelope, signatureProblem } from './envelope.ts';
import { KEY_BYTES, SIGNATURE_BYTES } from './keys.ts';
import { accept, type Parsed, refuse } from './parsed.ts';
import { PARITY_BYTES, parityOf } from './reed-solomon.ts';
import { CLOCK_SKEW_SECONDS, DAY } from './time.ts';

export const PREFIXES = {
  identity: 'v=dmp1;t=identity;d=',
  slot: 'v=dmp1;t=manifest;d=',
  prekey: 'v=dmp1;t=prekey;d=',
  chunk: 'v=dmp1;t=chunk;d=',
  claim: 'v=dmp1;t=claim;',
  rotation: 'v=dmp1;t=rotation;',
  revocation: 'v=dmp1;t=revocation;',
} as const;

export type RecordReason =
  'too-large' | 'wrong-type' | 'malformed' | 'low-order-key' | 'bad-signature' | 'bad-time';

/** `exp` is given where the record is of no use after it. */
export type CheckedRecord = Parsed<{ exp?: number }, RecordReason>;

const MESSAGE_ID_BYTES = 16;
const HASH_BYTES = 32;
const MAX_CHUNKS = 1024;
const MAX_MESSAGE_SECONDS = 30 * DAY;
const MAX_ROTATION_SECONDS = 5 * 365 * DAY;

function signed<T>(envelope: Envelope, publicKey: string, value: T): Parsed<T, RecordReason> {
  const problem = signatureProblem(envelope, publicKey);
  return problem ? refuse(problem) : accept(value);
}

export interface Identity {
  /** The user name and both keys, which stay the same when an identity is published again. */
  holder: string;
  /** The Ed25519 key that signed it. */
  publicKey: string;
  ts: number;
}

export function parseIdentity(wire: string): Parsed<Identity, RecordReason> {
  const envelope = parseEnvelope(PREFIXES.identity, wire);
  if (!envelope.ok) return envelope;

  const reader = new ByteReader(envelope.value.body);
  const username = reader.str8();
  const encryptionKey = reader.hex(KEY_BYTES);
  const publicKey = reader.hex(KEY_BYTES);
  const ts = reader.time();
  const versions = reader.remaining > 0 ? [...reader.bytes(reader.u8())] : [1];

  const ascending = versions.every((version, index) => version > (versions[index - 1] ?? -1));
  const named = username !== '' && Buffer.byteLength(username) <= 64;
  if (!reader.complete || !named || !ascending || versions.length === 0) return refuse('malformed');
  const holder = encryptionKey + publicKey + username;
  return signed(envelope.value, publicKey, { holder, publicKey, ts });
}

export function checkSlotManifest(wire: string, nowSeconds: number): CheckedRecord {
  const envelope = parseEnvelope(PREFIXES.slot, wire, Infinity);
  if (!envelope.ok) return envelope;

  const reader = new ByteReader(envelope.value.body);
  reader.bytes(MESSAGE_ID_BYTES);
  const sender = reader.hex(KEY_BYTES);
  reader.bytes(HASH_BYTES); // the recipient
  const chunks = reader.u32();
  const dataChunks = reader.u32();
  reader.u32(); // the prekey's id
  reader.time();
  const exp = reader.time();
  // Releases before 0.7 carry no chunk hashes.
  if (reader.remaining > 0) reader.bytes(chunks * HASH_BYTES);

  const counted = dataChunks >= 1 && dataChunks <= chunks && chunks <= MAX_CHUNKS;
  if (!reader.complete || !counted) return refuse('malformed');
  if (exp > nowSeconds + MAX_MESSAGE_SECONDS) return refuse('bad-time');
  return signed(envelope.value, sender, {});
}

/** A prekey is signed by its owner's identity key, which it does not carry. */
export function checkPrekey(wire: string): CheckedRecord {
  const envelope = parseEnvelope(PREFIXES.prekey, wire);
  return envelope.ok ? accept({}) : envelope;
}

/** A chunk is a checksum, data and parity. A chunk that needs correction is refused. */
export function checkChunk(wire: string): CheckedRecord {
  const bytes = decodeBase64(wire.slice(PREFIXES.chunk.length));
  if (bytes?.length !== 8 + 128 + PARITY_BYTES) return refuse('malformed');
  const digest = createHash('sha256').update(bytes.subarray(8, -PARITY_BYTES)).digest();
  return digest.subarray(0, 8).equals(bytes.subarray(0, 8)) ? accept({}) : refuse('malformed');
}

/**
 * Stock decodes a chunk before it looks at the checksum, so it needs the parity to be right too.
 */
export function hasRightParity(chunk: string): boolean {
  const bytes = Buffer.from(chunk.slice(PREFIXES.chunk.length), 'base64');
  return parityOf(bytes.subarray(8, -PARITY_BYTES)).equals(bytes.subarray(-PARITY_BYTES));
}

export function checkClaim(
  wire: string,
  nowSeconds: number,
): Parsed<{ exp: number }, RecordReason> {
  const envelope = parseEnvelope(PREFIXES.claim, wire, 255);
  if (!envelope.ok) return envelope;

  const reader = new ByteReader(envelope.value.body);
  const magic = reader.text(7);
  reader.bytes(MESSAGE_ID_BYTES);
  const sender = reader.hex(KEY_BYTES);
  const zone = reader.str8();
  const slot = reader.u8();
  const ts = reader.time();
  const exp = reader.time();

  const zoned = /^[^\s\p{Cc}]+$/u.test(zone) && Buffer.byteLength(zone) <= 43;
  if (!reader.complete || magic !== 'DMPCL01' || !zoned || slot > 9) return refuse('malformed');
  const current = ts < exp && ts <= nowSeconds + CLOCK_SKEW_SECONDS && nowSeconds < exp;
  if (!current || exp > nowSeconds + MAX_MESSAGE_SECONDS) return refuse('bad-time');
  return signed(envelope.value, sender, { exp });
}

/** The subject is a user (type 1), or a cluster or bootstrap domain (2 and 3). */
function readSubject(reader: ByteReader): boolean {
  const type = reader.u8();
  const length = Buffer.byteLength(reader.str8());
  return type >= 1 && type <= 3 && length >= 1 && length <= (type === 1 ? 255 : 64);
}

export function checkRotation(wire: string, nowSeconds: number): CheckedRecord {
  const outer = parseEnvelope(PREFIXES.rotation, wire);
  if (!outer.ok) return outer;
  // The old key's signature comes first, and both cover the same body.
  const body = outer.value.body.subarray(0, -SIGNATURE_BYTES);
  const byOldKey = { body, signature: outer.value.body.subarray(-SIGNATURE_BYTES) };

  const reader = new ByteReader(body);
  const wellFormed = reader.text(7) === 'DMPROT1' && readSubject(reader);
  const oldKey = reader.hex(KEY_BYTES);
  const newKey = reader.hex(KEY_BYTES);
  reader.u64(); // seq
  reader.time();
  const exp = reader.time();

  if (!reader.complete || !wellFormed || oldKey === newKey) return refuse('malformed');
  if (exp < nowSeconds || exp > nowSeconds + MAX_ROTATION_SECONDS) return refuse('bad-time');
  const first = signed(byOldKey, oldKey, { exp });
  return first.ok ? signed({ body, signature: outer.value.signature }, newKey, { exp }) : first;
}

export function checkRevocation(wire: string, nowSeconds: number): CheckedRecord {
  const envelope = parseEnvelope(PREFIXES.revocation, wire);
  if (!envelope.ok) return envelope;

  const reader = new ByteReader(envelope.value.body);
  const wellFormed = reader.text(7) === 'DMPRV01' && readSubject(reader);
  const revokedKey = reader.hex(KEY_BYTES);
  const reason = reader.u8();
  const ts = reader.time();

  if (!reader.complete || !wellFormed || reason < 1 || reason > 4) return refuse('malformed');
  return ts > nowSeconds + CLOCK_SKEW_SECONDS
    ? refuse('bad-time')
    : signed(envelope.value, revokedKey, {});
}
