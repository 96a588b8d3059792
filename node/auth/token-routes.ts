// The administrator's routes behind `dmp token`.
import type { FastifyInstance } from 'fastify';
import { canonicalName, isWithin } from '../../protocol/names.ts';
import { isCount, isString, listOf } from '../../protocol/parsed.ts';
import { parseSubject, type Subject, SUBJECT_FORM } from '../../protocol/subject.ts';
import { DAY, unixSeconds } from '../../protocol/time.ts';
import type { Clock } from '../../runtime/clock.ts';
import { HttpError, jsonBody } from '../../runtime/http/request.ts';
import type { CoreConfig } from '../settings/core.ts';
import type { Authorizer } from './authorizer.ts';
import type { CredentialStore } from './credential-store.ts';
import {
  type Credential,
  type Grant,
  isValid,
  MAX_TSIG_USER_LENGTH,
  mintToken,
  mintTsigKey,
  newGrant,
  type TsigCredential,
  watermarkOf,
  writerOf,
} from './credential.ts';
import type { Issuer, Reach } from './issuer.ts';
import type { Purger } from './purger.ts';
import { scopesFor } from './scopes.ts';

const MAX_TTL = 36_500 * DAY;
const SCOPE = /^[a-z0-9_*-]{1,63}(\.[a-z0-9_*-]{1,63})*$/;

export interface TokenRouteDeps {
  credentials: CredentialStore;
  issuer: Issuer;
  purger: Purger;
  authorizer: Authorizer;
  clock: Clock;
}

interface Which {
  Params: { which: string };
}

export function tokenRoutes(
  app: FastifyInstance,
  { credentials, issuer, purger, authorizer, clock }: TokenRouteDeps,
  config: Pick<CoreConfig, 'auth' | 'update' | 'dns'>,
): void {
  const nowSeconds = (): number => unixSeconds(clock.now());
  const { operatorOnly } = authorizer;
  const listed = (): Credential[] => credentials.all().filter((held) => !watermarkOf(held));

  function matching(idOrSubject: string): [Credential, ...Credential[]] {
    const which = idOrSubject.trim().toLowerCase();
    const [first, ...others] = listed().filter(
      ({ id, subject }) => which === id || which === subject,
    );
    if (!first) throw new HttpError(404, 'no credential has that id or subject');
    return [first, ...others];
  }

  async function revoke(matches: Credential[]): Promise<Reach & { revoked: string[] }> {
    const revoked = matches.filter((credential) => isValid(credential, nowSeconds()));
    return { revoked: revoked.map(({ id }) => id), ...(await issuer.revoke(revoked)) };
  }

  app.get('/v1/tokens', operatorOnly, () => ({
    credentials: listed().map((credential) => describe(credential, nowSeconds())),
  }));

  app.post('/v1/tokens', operatorOnly, async (request, reply) => {
    const { subject: address, kind = 'token', ttl = 0, scopes } = jsonBody(request);
    const subject = isString(address) ? parseSubject(address) : undefined;
    if (!subject) throw new HttpError(400, `subject must be ${SUBJECT_FORM}`);
    if (!isCount(ttl) || ttl > MAX_TTL) {
      throw new HttpError(400, 'ttl must be seconds, up to 100 years');
    }
    const grant = newGrant(subject, nowSeconds(), ttl);

    if (kind === 'tsig') {
      const key = tsigKeyFor(subject, grant, listOf(scopes), config);
      const reach = await issuer.publish([key]);
      const secret = Buffer.from(key.secret, 'hex').toString('base64');
      return reply.code(201).send({ ...describe(key, nowSeconds()), secret, ...reach });
    }
    if (kind !== 'token') throw new HttpError(400, 'kind must be "token" or "tsig"');
    if (config.auth.mode !== 'multi-tenant') {
      throw new HttpError(409, 'user tokens work only with DMP_AUTH_MODE=multi-tenant');
    }
    const { credential, token } = mintToken(grant, config.auth.tokenRate);
    const reach = await issuer.publish([credential]);
    return reply.code(201).send({ ...describe(credential, nowSeconds()), token, ...reach });
  });

  app.delete<Which>('/v1/tokens/:which', operatorOnly, async ({ params }) =>
    revoke(matching(params.which)),
  );

  // A row does not record which of a user's credentials wrote it, so all of them are revoked.
  app.post<Which>('/v1/tokens/:which/purge', operatorOnly, async ({ params }) => {
    const [credential] = matching(params.which);
    const writer = writerOf(credential);
    const ofSubject = listed().filter(({ subject }) => subject === credential.subject);
    const { revoked } = await revoke(ofSubject.filter((held) => writerOf(held) === writer));
    return { revoked, ...(await purger.purge(credential)) };
  });
}

function tsigKeyFor(
  { user }: Subject,
  grant: Grant,
  asked: unknown[],
  { update, dns }: Pick<CoreConfig, 'update' | 'dns'>,
): TsigCredential {
  const [zone] = dns.zones;
  if (!update || !zone) {
    throw new HttpError(409, 'TSIG keys work only with DMP_DNS_UPDATE_ENABLED=1');
  }
  if (user.length > MAX_TSIG_USER_LENGTH) {
    throw new HttpError(
      400,
      `the part before @ may have at most ${MAX_TSIG_USER_LENGTH} characters`,
    );
  }
  const scopes = asked.map((scope) => canonicalName(isString(scope) ? scope : ''));
  const isServed = (scope: string): boolean => dns.zones.some((apex) => isWithin(scope, apex));
  if (!scopes.every((scope) => SCOPE.test(scope) && isServed(scope))) {
    throw new HttpError(400, `each scope must be a name in ${dns.zones.join(' or ')}`);
  }
  return mintTsigKey(
    grant,
    zone,
    scopes.length > 0 ? scopes : scopesFor(user, grant, zone, update.scope),
  );
}

/** Everything but the secret. */
function describe(credential: Credential, nowSeconds: number): object {
  const { id, kind, subject, issuedAt, expiresAt, revokedAt, publicKey } = credential;
  const unrevoked = isValid(credential, nowSeconds) ? 'valid' : 'expired';
  return {
    id,
    kind,
    subject,
    state: revokedAt ? 'revoked' : unrevoked,
    issuedBy: publicKey ? 'registration' : 'operator',
    issuedAt,
    expiresAt: expiresAt || null,
    ...(credential.kind === 'tsig' && {
      keyName: credential.keyName,
      algorithm: credential.algorithm,
      scopes: credential.scopes,
    }),
  };
}
