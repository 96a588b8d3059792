import { sha256Hex } from '../../protocol/hash.ts';
import { DAY, unixSeconds } from '../../protocol/time.ts';
import type { Clock } from '../../runtime/clock.ts';
import { ChangeLog, type StoreDeps } from '../db/change-log.ts';
import type { Logged } from '../db/log-table.ts';
import {
  type Credential,
  isValid,
  type TokenCredential,
  type TsigCredential,
  userOf,
  watermarkOf,
} from './credential.ts';
import { type Columns, CREDENTIALS_TABLE, keepUntil } from './table.ts';

export const MAX_CREDENTIALS = 200_000;
/** A replaced credential is kept, so registering again and again would fill the store. */
export const REGISTRATIONS_PER_USER = { count: 64, seconds: 30 * DAY };
/** Each address has a quota of its own. */
export const MAX_DOMAINS_PER_USER = 4;

export type Conflict = 'taken' | 'issued' | 'replayed' | 'too-often' | 'too-many-domains' | 'full';

/**
 * Tokens and TSIG keys. They have a log of their own, so that no route for records can reach them.
 */
export class CredentialStore {
  readonly log: ChangeLog<Credential, Columns>;
  readonly #clock: Clock;
  readonly #byId = new Map<string, Logged<Credential>>();
  readonly #idsByKey = new Map<string, string[]>();
  readonly #watermarks = new Map<string, number>();

  private constructor({ clock, database, replicas }: StoreDeps) {
    this.log = new ChangeLog({ clock, database, replicas }, CREDENTIALS_TABLE, {
      put: (credential, position) => this.#remember(credential, position),
      find: ({ id }) => this.#byId.get(id),
      entries: () => this.#byId.values(),
      countKeptAfter: (time) => this.all().filter((held) => keepUntil(held) > time).length,
      sweep: (time, onDrop) => this.#forget(time, onDrop),
      replaces: { column: 'id', valueFor: ({ id }) => id },
    });
    this.#clock = clock;
  }

  static async open(deps: StoreDeps): Promise<CredentialStore> {
    const store = new CredentialStore(deps);
    await store.log.load();
    return store;
  }

  /** For each purged writer, the clock up to which its rows are dead. */
  get watermarks(): ReadonlyMap<string, number> {
    return this.#watermarks;
  }

  /** Includes revoked and expired credentials, and purges. */
  all(): Credential[] {
    return Array.from(this.#byId.values(), ({ item }) => item);
  }

  has(id: string): boolean {
    return this.#byId.has(id);
  }

  byToken(token: string): TokenCredential | undefined {
    return this.#valid(`token ${sha256Hex(token)}`).find((found) => found.kind === 'token');
  }

  keysNamed(name: string): TsigCredential[] {
    return this.#valid(`key ${name}`).filter((found) => found.kind === 'tsig');
  }

  ofUser(user: string): Credential[] {
    return this.#valid(`user ${user}`);
  }

  hasMailbox(mailbox: string): boolean {
    return this.#valid(`mailbox ${mailbox}`).some(({ kind }) => kind === 'tsig');
  }

  /** Whether the user name had a credential before this one, which is no longer valid. */
  hadEarlierHolder(credential: Credential): boolean {
    const now = unixSeconds(this.#clock.now());
    return this.#find(`user ${userOf(credential)}`).some(
      (other) => other.issuedAt <= credential.issuedAt && !isValid(other, now),
    );
  }

  /** Gives the reason if a registration may not be stored here. */
  conflictWith(candidate: Credential): Conflict | undefined {
    const { id, challenge, publicKey } = candidate;
    const isOther = (credential: Credential): boolean => credential.id !== id;
    const user = userOf(candidate);
    const earlier = this.#find(`user ${user}`).filter(isOther);
    if (challenge && earlier.some((other) => other.challenge === challenge)) return 'replayed';

    // Two keys can hold one name only if a member died while granting the older credential.
    // That credential was never handed out, so the newer one holds the name.
    // A name that is given away cannot be taken back, so a leap of the date must not free it.
    const valid = this.#valid(`user ${user}`, this.log.steadyClock.now()).filter(isOther);
    const [holder] = valid
      .filter((other) => other.publicKey)
      .sort((a, b) => b.issuedAt - a.issuedAt);
    if (holder && holder.publicKey !== publicKey) return 'taken';
    const isUnproven = (other: Credential): boolean =>
      !candidate.identityOf?.includes(other.subject);
    if (!holder && valid.some(isUnproven)) return 'issued';

    const since = candidate.issuedAt - REGISTRATIONS_PER_USER.seconds;
    const recent = earlier.filter(
      (other) => other.publicKey === publicKey && other.issuedAt > since,
    );
    if (recent.length >= REGISTRATIONS_PER_USER.count) return 'too-often';
    const subjects = new Set(
      valid.filter((other) => other.publicKey).map(({ subject }) => subject),
    );
    const isNewDomain = !subjects.has(candidate.subject);
    if (isNewDomain && subjects.size >= MAX_DOMAINS_PER_USER) return 'too-many-domains';
    return this.#byId.size >= MAX_CREDENTIALS ? 'full' : undefined;
  }

  /** Stores a registration unless it conflicts, deciding that under the write lock. */
  async grant(credential: Credential): Promise<Conflict | undefined> {
    let conflict: Conflict | undefined;
    await this.log.append(() => {
      conflict = this.conflictWith(credential);
      return conflict ? [] : this.#changes([credential]);
    });
    return conflict;
  }

  /** Stores what is new, and gives how many were. A revocation always wins. */
  async merge(credentials: Credential[]): Promise<number> {
    let changes = this.#changes(credentials);
    if (changes.length > 0) await this.log.append(() => (changes = this.#changes(credentials)));
    return changes.length;
  }

  sweep(fromDisk = true): Promise<void> {
    return this.log.sweep(fromDisk);
  }

  #forget(time: number, onDrop: (credential: Credential) => void): void {
    for (const credential of this.all().filter((held) => keepUntil(held) <= time)) {
      onDrop(credential);
      this.#byId.delete(credential.id);
      for (const key of lookupKeys(credential)) {
        const ids = this.#find(key).map(({ id }) => id);
        if (ids.length > 0) this.#idsByKey.set(key, ids);
        else this.#idsByKey.delete(key);
      }
    }
  }

  #changes(credentials: Credential[]): Credential[] {
    const changes = new Map<string, Credential>();
    for (const credential of credentials) {
      const held = changes.get(credential.id) ?? this.#byId.get(credential.id)?.item;
      const merged = CREDENTIALS_TABLE.merge(held, credential);
      if (merged) changes.set(merged.id, merged);
    }
    return [...changes.values()];
  }

  #remember(credential: Credential, position: number): void {
    if (!this.#byId.has(credential.id)) {
      for (const key of lookupKeys(credential)) {
        this.#idsByKey.set(key, [...(this.#idsByKey.get(key) ?? []), credential.id]);
      }
    }
    this.#byId.set(credential.id, { position, item: credential });
    const watermark = watermarkOf(credential);
    if (watermark && watermark.clock > (this.#watermarks.get(watermark.writer) ?? -1)) {
      this.#watermarks.set(watermark.writer, watermark.clock);
    }
  }

  #find(key: string): Credential[] {
    return (this.#idsByKey.get(key) ?? []).flatMap((id) => this.#byId.get(id)?.item ?? []);
  }

  #valid(key: string, now = this.#clock.now()): Credential[] {
    return this.#find(key).filter((credential) => isValid(credential, unixSeconds(now)));
  }
}

function lookupKeys(credential: Credential): string[] {
  if (watermarkOf(credential)) return [];
  return [
    credential.kind === 'token' ? `token ${credential.tokenHash}` : `key ${credential.keyName}`,
    `user ${userOf(credential)}`,
    ...(credential.mailbox ? [`mailbox ${credential.mailbox}`] : []),
  ];
}
