import { KEY_BYTES, SIGNATURE_BYTES, verifySignature } from '../../protocol/keys.ts';
import { accept, isString, type Parsed, refuse } from '../../protocol/parsed.ts';
import { mailboxOf, parseSubject, type Subject, SUBJECT_FORM } from '../../protocol/subject.ts';
import { unixSeconds } from '../../protocol/time.ts';
import type { Clock } from '../../runtime/clock.ts';
import type { RegistrationConfig } from '../settings/access.ts';
import type { Challenges } from './challenges.ts';
import { MAX_DOMAINS_PER_USER } from './credential-store.ts';
import { type Grant, MAX_TSIG_USER_LENGTH, newGrant } from './credential.ts';

export const REGISTRATION_PROBLEMS = {
  'bad-field': [400, 'ed25519_spk, challenge and signature must be 32, 32 and 64 bytes in hex'],
  'bad-subject': [400, `subject must be ${SUBJECT_FORM}`],
  'bad-challenge': [400, 'the challenge is unknown, used or expired'],
  'bad-signature': [401, 'the signature does not verify'],
  'domain-not-allowed': [403, 'this node does not register users of that domain'],
  'bad-proof-field': [400, 'x25519_pub and x25519_pop must each be 32 bytes in hex'],
  'bad-proof': [401, 'x25519_pop does not prove x25519_pub'],
  'user-too-long': [400, `the part before @ may have at most ${MAX_TSIG_USER_LENGTH} characters`],
  replayed: [400, 'the challenge is unknown, used or expired'],
  taken: [409, 'this user name is registered under another key'],
  issued: [
    409,
    'the administrator issued this user name; only the key of its published identity may register it',
  ],
  'too-often': [429, 'this user name has been registered too often; use the credential you have'],
  'too-many-domains': [409, `a user name may be registered in ${MAX_DOMAINS_PER_USER} domains`],
  full: [507, 'this node holds as many credentials as it may'],
  'no-majority': [503, 'too few members of the cluster answered; try again'],
} as const;

export type RegistrationProblem = keyof typeof REGISTRATION_PROBLEMS;

export interface RegistrarDeps {
  challenges: Challenges;
  /** A challenge from a sibling was signed along with that sibling's host name. */
  siblingHostnames: () => string[];
  /** The subjects that the administrator issued for a user name, whose identity has this key. */
  subjectsWithKey: (user: string, publicKey: string) => string[];
  clock: Clock;
}

export interface Application {
  subject: Subject;
  grant: Grant;
}

/** Checks that a request to register comes from the holder of the keys that it names. */
export class Registrar {
  readonly #deps: RegistrarDeps;
  readonly #config: RegistrationConfig;

  constructor(deps: RegistrarDeps, config: RegistrationConfig) {
    this.#deps = deps;
    this.#config = config;
  }

  check(
    body: Record<string, unknown>,
    kind: 'token' | 'tsig',
  ): Parsed<Application, RegistrationProblem> {
    const { challenges, clock } = this.#deps;
    const publicKey = hexField(body.ed25519_spk, KEY_BYTES)?.toString('hex');
    const challenge = hexField(body.challenge, 32);
    const signature = hexField(body.signature, SIGNATURE_BYTES);
    if (!publicKey || !challenge || !signature) return refuse('bad-field');
    const typed = isString(body.subject) ? body.subject : '';
    const subject = parseSubject(typed);
    if (!subject) return refuse('bad-subject');
    if (!challenges.spend(challenge)) return refuse('bad-challenge');

    // The stock client signs the subject as it was typed.
    const spelling = [...new Set([subject.address, typed])].find((candidate) =>
      this.#isSigned({ challenge, signature, publicKey }, candidate),
    );
    if (spelling === undefined) return refuse('bad-signature');
    const { allowedDomains, ttl } = this.#config;
    if (allowedDomains.length > 0 && !allowedDomains.includes(subject.domain)) {
      return refuse('domain-not-allowed');
    }

    const issued = newGrant(subject, unixSeconds(clock.now()), ttl);
    // Voters take our word for it, since the identity may not have reached them yet.
    const identityOf = this.#deps.subjectsWithKey(subject.user, publicKey);
    const grant = {
      ...issued,
      publicKey,
      challenge: challenge.toString('hex'),
      ...(identityOf.length > 0 && { identityOf }),
    };
    if (kind === 'token') return accept({ subject, grant });

    const mailbox = this.#provenMailbox(body, challenge, spelling);
    if (!mailbox.ok) return mailbox;
    if (subject.user.length > MAX_TSIG_USER_LENGTH) return refuse('user-too-long');
    return accept({ subject, grant: { ...grant, mailbox: mailbox.value } });
  }

  #isSigned(
    {
      challenge,
      signature,
      publicKey,
    }: { challenge: Buffer; signature: Buffer; publicKey: string },
    subject: string,
  ): boolean {
    return [this.#config.hostname, ...this.#deps.siblingHostnames()].some((hostname) => {
      const message = Buffer.concat([challenge, Buffer.from(`${subject}${hostname}\x01`)]);
      return verifySignature(signature, message, publicKey);
    });
  }

  /** Without the proof, anyone could name another's key and delete that user's mail. */
  #provenMailbox(
    body: Record<string, unknown>,
    challenge: Buffer,
    subject: string,
  ): Parsed<string | undefined, RegistrationProblem> {
    if (!body.x25519_pop) return accept(undefined);
    const key = hexField(body.x25519_pub, KEY_BYTES);
    const proof = hexField(body.x25519_pop, 32);
    if (!key || !proof) return refuse('bad-proof-field');
    const proven = this.#deps.challenges.isProof(proof, challenge, subject, key);
    return proven ? accept(mailboxOf(key)) : refuse('bad-proof');
  }
}

function hexField(value: unknown, bytes: number): Buffer | undefined {
  const valid = isString(value) && value.length === 2 * bytes && /^[0-9a-f]+$/i.test(value);
  return valid ? Buffer.from(value, 'hex') : undefined;
}
