import type { FastifyInstance, FastifyRequest } from 'fastify';
import { DAY } from '../../protocol/time.ts';
import type { Clock } from '../../runtime/clock.ts';
import { before, HttpError, jsonBody, limitByAddress } from '../../runtime/http/request.ts';
import type { Metrics } from '../../runtime/metrics.ts';
import { RateLimiter } from '../../runtime/net/rate-limiter.ts';
import type { SecretRing } from '../../runtime/secret-ring.ts';
import type { RecordIndex } from '../records/record-index.ts';
import type { CoreConfig } from '../settings/core.ts';
import { Challenges } from './challenges.ts';
import type { CredentialStore } from './credential-store.ts';
import { type Credential, mintToken, mintTsigKey } from './credential.ts';
import { subjectsWithKey } from './issued-names.ts';
import type { Issuer } from './issuer.ts';
import {
  type Application,
  Registrar,
  REGISTRATION_PROBLEMS,
  type RegistrationProblem,
} from './registration.ts';
import { scopesFor } from './scopes.ts';

export interface RegistrationRouteDeps {
  clock: Clock;
  metrics: Metrics;
  issuer: Issuer;
  credentials: CredentialStore;
  index: RecordIndex;
  challengeSecrets: SecretRing;
  siblingHostnames: () => string[];
  closing: AbortSignal;
}

/** Adds no route while registration is off. */
export function registrationRoutes(
  app: FastifyInstance,
  {
    clock,
    metrics,
    issuer,
    credentials,
    index,
    challengeSecrets,
    siblingHostnames,
    closing,
  }: RegistrationRouteDeps,
  { registration, auth, update, dns }: CoreConfig,
): void {
  const registrations = metrics.counter('dmp_registrations_total', 'Attempts to register.', {
    result: ['ok'],
  });
  if (!registration) return;
  const challenges = new Challenges(challengeSecrets, clock);
  const registrar = new Registrar(
    {
      clock,
      challenges,
      siblingHostnames,
      subjectsWithKey: (user, publicKey) =>
        subjectsWithKey({ clock, credentials, index, zones: dns.zones }, user, publicKey),
    },
    registration,
  );
  const limiter = new RateLimiter(registration.rate, clock);
  const limited = before((request) => limitByAddress(limiter, request));

  function refusal(problem: RegistrationProblem): HttpError {
    registrations.inc({ result: problem });
    const [status, message] = REGISTRATION_PROBLEMS[problem];
    return new HttpError(status, message, problem === 'too-often' ? DAY : undefined);
  }

  function check(request: FastifyRequest, kind: Credential['kind']): Application {
    const application = registrar.check(jsonBody(request), kind);
    if (!application.ok) throw refusal(application.reason);
    return application.value;
  }

  async function register(credential: Credential): Promise<void> {
    const problem = await issuer.register(credential, closing);
    if (problem) throw refusal(problem);
    registrations.inc({ result: 'ok' });
  }

  app.get('/v1/registration/challenge', limited, (_request, reply) => {
    const { bytes, expiresAt, serverKey } = challenges.issue();
    return reply.header('cache-control', 'no-store').send({
      challenge: bytes.toString('hex'),
      node: registration.hostname,
      expires_at: expiresAt,
      server_x25519_pub: serverKey.toString('hex'),
      version: 1,
    });
  });

  app.post('/v1/registration/confirm', limited, async (request) => {
    const { credential, token } = mintToken(check(request, 'token').grant, auth.tokenRate);
    await register(credential);
    return {
      token,
      subject: credential.subject,
      expires_at: credential.expiresAt || null,
      rate_per_sec: credential.rate.perSecond,
      rate_burst: credential.rate.burst,
    };
  });

  const [zone] = dns.zones;
  if (!update || !zone) return;

  app.post('/v1/registration/tsig-confirm', limited, async (request) => {
    const { subject, grant } = check(request, 'tsig');
    const key = mintTsigKey(grant, zone, scopesFor(subject.user, grant, zone, update.scope));
    await register(key);
    return {
      tsig_key_name: `${key.keyName}.`,
      tsig_secret_hex: key.secret,
      tsig_algorithm: key.algorithm,
      allowed_suffixes: key.scopes,
      subject: key.subject,
      zone,
      expires_at: key.expiresAt,
    };
  });
}
