import type { FastifyInstance, FastifyRequest } from 'fastify';
import type { Clock } from '../../protocol/clock.ts';
import type { Challenges } from '../auth/challenges.ts';
import { type Credential, mintToken, mintTsigKey } from '../auth/credential.ts';
import type { Issuer } from '../auth/issuer.ts';
import {
  type Application,
  type Registrar,
  REGISTRATION_PROBLEMS,
  type RegistrationProblem,
} from '../auth/registration.ts';
import { scopesFor } from '../auth/scopes.ts';
import type { NodeConfig } from '../config.ts';
import type { RegistrationConfig } from '../config/access.ts';
import type { Metrics } from '../metrics.ts';
import { RateLimiter } from '../net/rate-limiter.ts';
import { before, jsonBody, limitByAddress, Refusal } from './http.ts';

export interface RegistrationRouteDeps {
  challenges: Challenges;
  registrar: Registrar;
  issuer: Issuer;
  metrics: Metrics;
  clock: Clock;
  closing: AbortSignal;
}

export function registrationRoutes(
  app: FastifyInstance,
  { challenges, registrar, issuer, metrics, clock, closing }: RegistrationRouteDeps,
  { registration, auth, update, dns }: NodeConfig & { registration: RegistrationConfig },
): void {
  const limiter = new RateLimiter(registration.rate, clock);
  const limited = before((request) => limitByAddress(limiter, request));

  function refusal(problem: RegistrationProblem): Refusal {
    metrics.registrations.inc({ result: problem });
    const [status, message] = REGISTRATION_PROBLEMS[problem];
    return new Refusal(status, message);
  }

  function check(request: FastifyRequest, kind: Credential['kind']): Application {
    const application = registrar.check(jsonBody(request), kind);
    if (!application.ok) throw refusal(application.reason);
    return application.value;
  }

  async function register(credential: Credential): Promise<void> {
    const problem = await issuer.register(credential, closing);
    if (problem) throw refusal(problem);
    metrics.registrations.inc({ result: 'ok' });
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
