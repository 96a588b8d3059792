import type { FastifyRequest } from 'fastify';
import type { Clock } from '../../protocol/clock.ts';
import { writerOf } from '../auth/credential.ts';
import { tokenAccess } from '../auth/scopes.ts';
import type { AuthConfig } from '../config/access.ts';
import { type Rate, RateLimiter } from '../net/rate-limiter.ts';
import { NO_WRITER } from '../records/row.ts';
import type { CredentialStore } from '../store/credential-store.ts';
import {
  bearerOf,
  bears,
  limitByAddress,
  Refusal,
  refuseIfWithholding,
  requireTurn,
} from './http.ts';

export interface Permit {
  writer: string;
  shared: boolean;
}

export interface GateDeps {
  credentials: CredentialStore;
  isWithholding: () => boolean;
  clock: Clock;
}

/** Decides what a request may do. Every denial is a 401, as stock clients expect. */
export class Gate {
  readonly #auth: AuthConfig;
  readonly #credentials: CredentialStore;
  readonly #isWithholding: () => boolean;
  readonly #byAddress: RateLimiter;
  readonly #byToken: RateLimiter;

  constructor(
    { credentials, isWithholding, clock }: GateDeps,
    auth: AuthConfig,
    addressRate: Rate,
  ) {
    this.#auth = auth;
    this.#credentials = credentials;
    this.#isWithholding = isWithholding;
    this.#byAddress = new RateLimiter(addressRate, clock);
    this.#byToken = new RateLimiter(auth.tokenRate, clock);
  }

  /** Comes before any token is looked at, so that it also limits guessing. */
  limit(request: FastifyRequest): void {
    limitByAddress(this.#byAddress, request);
  }

  requireOperator(request: FastifyRequest): void {
    const { operatorToken } = this.#auth;
    if (operatorToken === undefined) throw new Refusal(401, 'this node has no DMP_OPERATOR_TOKEN');
    if (!bears(request, operatorToken)) throw new Refusal(401, 'the operator token is required');
  }

  requireReader(request: FastifyRequest): void {
    if (this.#auth.operatorToken !== undefined) this.requireOperator(request);
  }

  permit(request: FastifyRequest, name: string, action: 'add' | 'remove'): Permit {
    const { mode, operatorToken } = this.#auth;
    if (mode === 'open' || bears(request, operatorToken)) {
      return { writer: NO_WRITER, shared: false };
    }

    refuseIfWithholding(this.#isWithholding());
    const token =
      mode === 'multi-tenant' ? this.#credentials.byToken(bearerOf(request) ?? '') : undefined;
    if (!token) throw new Refusal(401, 'a valid token is required');
    const access = tokenAccess(token, name);
    if (access !== 'own' && (access !== 'shared' || action === 'remove')) {
      throw new Refusal(401, `this token may not ${action} values at this name`);
    }
    requireTurn(this.#byToken.take(token.id, token.rate));
    return { writer: writerOf(token), shared: access === 'shared' };
  }
}
