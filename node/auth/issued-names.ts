// A credential that the administrator issues holds its user name, but names no key. The user's key
// is the one in the identity that they published with that credential.
import { parseIdentity } from '../../protocol/mail-records.ts';
import { identityLabel } from '../../protocol/subject.ts';
import type { Clock } from '../../runtime/clock.ts';
import type { RecordIndex } from '../records/record-index.ts';
import { NO_WRITER } from '../records/row.ts';
import type { CredentialStore } from './credential-store.ts';
import { type Credential, userOf, writerOf } from './credential.ts';

export interface IssuedNamesDeps {
  credentials: CredentialStore;
  index: RecordIndex;
  zones: string[];
  clock: Clock;
}

/** The subjects that the administrator issued for this user name, whose identity has this key. */
export function subjectsWithKey(deps: IssuedNamesDeps, user: string, publicKey: string): string[] {
  const subjects = deps.credentials
    .ofUser(user)
    .filter((issued) => !issued.publicKey && publishedKeys(deps, issued).includes(publicKey))
    .map(({ subject }) => subject);
  return [...new Set(subjects)];
}

function publishedKeys(
  { credentials, index, zones, clock }: IssuedNamesDeps,
  issued: Credential,
): string[] {
  const user = userOf(issued);
  const domain = issued.subject.slice(user.length + 1);
  const names = [domain, ...zones].flatMap((zone) => [
    `${identityLabel(user, 16)}.${zone}`,
    `dmp.${user}.${zone}`,
  ]);
  // An earlier holder of the name, such as a squatter who was revoked, may have left an identity.
  const notBefore = credentials.hadEarlierHolder(issued) ? (issued.issuedAt + 1) * 1000 : 0;

  return [...new Set(names)]
    .flatMap((name) => index.live(name, clock.now()))
    .filter((row) => [writerOf(issued), NO_WRITER].includes(row.writer) && row.clock >= notBefore)
    .flatMap(({ value }) => {
      const identity = parseIdentity(value);
      return identity.ok ? identity.value.publicKey : [];
    });
}
