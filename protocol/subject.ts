// A user's address, and the names in DNS that follow from it.
import { sha256Hex } from './hash.ts';
import { DOMAIN_NAME, parseOwnerName } from './names.ts';

export interface Subject {
  /** `user@domain`, in its canonical form. */
  address: string;
  user: string;
  domain: string;
}

export const SUBJECT_FORM = 'user@domain, in ASCII, such as alice@example.com';

export function parseSubject(text: string): Subject | undefined {
  const address = text.normalize('NFKC').trim().toLowerCase();
  const [, user, domain = ''] = /^([a-z0-9][a-z0-9._+-]{0,63})@(.+)$/.exec(address) ?? [];
  const valid =
    user && domain.includes('.') && parseOwnerName(domain) === domain && DOMAIN_NAME.test(domain);
  return valid ? { address, user, domain } : undefined;
}

/** Identities use 16 digits of the hash, and prekeys 12. */
export function identityLabel(user: string, digits: 12 | 16): string {
  return `id-${sha256Hex(user).slice(0, digits)}`;
}

/** The 12 digits that name the mailbox of an X25519 key. */
export function mailboxOf(encryptionKey: Buffer): string {
  const recipientId = Buffer.from(sha256Hex(encryptionKey), 'hex');
  return sha256Hex(recipientId).slice(0, 12);
}
