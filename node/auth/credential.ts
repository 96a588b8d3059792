import { randomBytes, randomInt } from 'node:crypto';
import { sha256Hex } from '../../protocol/hash.ts';
import { isCount, isObject, isString } from '../../protocol/parsed.ts';
import type { Subject } from '../../protocol/subject.ts';
import { isTsigAlgorithm, TSIG_ALGORITHM, type TsigKey } from '../../protocol/tsig.ts';
import type { Rate } from '../../runtime/net/rate-limiter.ts';

/** Times are Unix seconds, and 0 is never. Nothing but `revokedAt` ever changes. */
export interface Grant {
  id: string;
  subject: string;
  issuedAt: number;
  expiresAt: number;
  revokedAt: number;
  /** The Ed25519 key that registered it. A credential that the administrator issued has none. */
  publicKey?: string;
  /** The subjects issued by the administrator whose published identity had `publicKey`. */
  identityOf?: string[];
  /** The challenge that its registration used up. */
  challenge?: string;
  /** The mailbox whose X25519 key the holder has proved. */
  mailbox?: string;
}

/** Every row of `writer` whose clock is at most `clock` is dead. */
export interface Watermark {
  writer: string;
  clock: number;
}

export interface TokenCredential extends Grant {
  kind: 'token';
  /** SHA-256 of the token, which itself is never stored. */
  tokenHash: string;
  rate: Rate;
  /** Makes the entry a purge. It is no token, and only looks like one so that 0.1.0 relays it. */
  purge?: Watermark;
}

export interface TsigCredential extends Grant, TsigKey {
  kind: 'tsig';
  keyName: string;
  scopes: string[];
}

export type Credential = TokenCredential | TsigCredential;

export function isValid({ revokedAt, expiresAt }: Credential, nowSeconds: number): boolean {
  return revokedAt === 0 && (expiresAt === 0 || expiresAt > nowSeconds);
}

/** The part before `@`. DNS names are derived from it alone, so it must belong to one user. */
export function userOf({ subject }: Grant): string {
  return subject.replace(/@.*/, '');
}

/** A user's tokens and keys share one quota. */
export function writerOf({ subject, id }: Grant): string {
  return sha256Hex(subject || id).slice(0, 12);
}

export function watermarkOf(credential: Credential): Watermark | undefined {
  return credential.kind === 'token' ? credential.purge : undefined;
}

export function newGrant(
  subject: Pick<Subject, 'address'>,
  nowSeconds: number,
  ttl: number,
): Grant {
  const id = randomBytes(8).toString('hex');
  return {
    id,
    subject: subject.address,
    issuedAt: nowSeconds,
    expiresAt: ttl && nowSeconds + ttl,
    revokedAt: 0,
  };
}

const BASE32 = 'ABCDEFGHIJKLMNOPQRSTUVWXYZ234567';

export function mintToken(
  grant: Grant,
  rate: Rate,
): { credential: TokenCredential; token: string } {
  // Base32 of 256 bits: the last of 52 letters carries only one.
  const letters = Array.from({ length: 51 }, () => BASE32.charAt(randomInt(32)));
  const token = `dmp_v1_${letters.join('')}${BASE32.charAt(16 * randomInt(2))}`;
  return { token, credential: { ...grant, kind: 'token', tokenHash: sha256Hex(token), rate } };
}

/** Revoked from birth, since members merge nothing but a revocation into an id that they hold. */
export function mintPurge(
  { subject }: Grant,
  purge: Watermark,
  nowSeconds: number,
  ttl: number,
): TokenCredential {
  const grant = { ...newGrant({ address: subject }, nowSeconds, ttl), revokedAt: nowSeconds };
  return { ...grant, kind: 'token', tokenHash: '', rate: { perSecond: 0, burst: 0 }, purge };
}

/** The longest user name that leaves room in a key name's first label. */
export const MAX_TSIG_USER_LENGTH = 47;

export function mintTsigKey(grant: Grant, zone: string, scopes: string[]): TsigCredential {
  const user = userOf(grant).replace(/[^a-z0-9]/g, '-');
  const holder = (grant.publicKey ?? grant.id).slice(0, 8);
  return {
    ...grant,
    kind: 'tsig',
    keyName: `${user}-${holder}-${sha256Hex(grant.subject).slice(0, 6)}.${zone}`,
    algorithm: TSIG_ALGORITHM,
    secret: randomBytes(32).toString('hex'),
    scopes,
  };
}

export function isCredential(value: unknown): value is Credential {
  if (!isObject(value)) return false;
  const { id, subject, issuedAt, expiresAt, revokedAt, publicKey, challenge, mailbox } = value;
  const isGrant =
    isString(id) &&
    /^[0-9a-f]{16}$/.test(id) &&
    isString(subject) &&
    [issuedAt, expiresAt, revokedAt].every(isCount) &&
    [publicKey, challenge, mailbox].every((field) => field === undefined || isString(field)) &&
    (value.identityOf === undefined || isStrings(value.identityOf));
  return isGrant && (value.kind === 'token' ? hasTokenFields(value) : hasTsigFields(value));
}

function isStrings(value: unknown): boolean {
  return Array.isArray(value) && value.every(isString);
}

/** Only a user can be purged: not the administrator, strangers or other tiers. */
function isWatermark(value: unknown): boolean {
  if (!isObject(value)) return false;
  return isString(value.writer) && /^[0-9a-f]{12}$/.test(value.writer) && isCount(value.clock);
}

function hasTokenFields({ tokenHash, rate, purge }: Record<string, unknown>): boolean {
  const isRate = (field: unknown): boolean => typeof field === 'number' && field >= 0;
  const hasRate = isObject(rate) && isRate(rate.perSecond) && isRate(rate.burst);
  return isString(tokenHash) && hasRate && (purge === undefined || isWatermark(purge));
}

function hasTsigFields({
  kind,
  keyName,
  algorithm,
  secret,
  scopes,
}: Record<string, unknown>): boolean {
  const hasKey =
    isString(secret) && secret !== '' && isString(algorithm) && isTsigAlgorithm(algorithm);
  return kind === 'tsig' && isString(keyName) && hasKey && isStrings(scopes);
}
