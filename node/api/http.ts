// What the routes share.
import type { FastifyReply, FastifyRequest } from 'fastify';
import { timingSafeEqual } from 'node:crypto';
import { sha256Hex } from '../../protocol/hash.ts';
import { isObject, isString, parseJsonObject } from '../../protocol/parsed.ts';
import type { SecretRing } from '../cluster/secret-ring.ts';
import { clientKey, type RateLimiter } from '../net/rate-limiter.ts';

/** Thrown to answer a request with `{"error": message}`. */
export class Refusal extends Error {
  readonly statusCode: number;
  /** Seconds. */
  readonly retryAfter?: number;

  constructor(statusCode: number, message: string, retryAfter?: number) {
    super(message);
    this.statusCode = statusCode;
    this.retryAfter = retryAfter;
  }
}

export function bearerOf({ headers }: FastifyRequest): string | undefined {
  return /^Bearer +(.+)$/i.exec(headers.authorization ?? '')?.[1];
}

/** Hashing first makes the comparison take the same time whatever the lengths. */
export function bears(request: FastifyRequest, secret: string | undefined): boolean {
  const given = bearerOf(request);
  if (given === undefined || secret === undefined) return false;
  return timingSafeEqual(Buffer.from(sha256Hex(given)), Buffer.from(sha256Hex(secret)));
}

export function bearsAny(request: FastifyRequest, ring: SecretRing | undefined): boolean {
  return ring?.all.some((secret) => bears(request, secret)) ?? false;
}

export function requireTurn(waitSeconds: number): void {
  if (waitSeconds > 0) throw new Refusal(429, 'rate limit exceeded', waitSeconds);
}

export function refuseIfWithholding(isWithholding: boolean): void {
  if (isWithholding) throw new Refusal(503, 'the store was restored, and has yet to catch up', 1);
}

export function limitByAddress(limiter: RateLimiter, request: FastifyRequest): void {
  requireTurn(limiter.take(clientKey(request.ip)));
}

/** A hook that runs a check before the body is read, so that a refusal costs little. */
export function before(check: (request: FastifyRequest) => void): {
  onRequest: (request: FastifyRequest, reply: FastifyReply, done: () => void) => void;
} {
  return {
    onRequest(request, _reply, done) {
      check(request);
      done();
    },
  };
}

export function hasBody({ body }: FastifyRequest): boolean {
  return isString(body) && body !== '';
}

export function jsonBody({ body }: FastifyRequest): Record<string, unknown> {
  const json = isString(body) ? parseJsonObject(body) : undefined;
  if (!json) throw new Refusal(400, 'the body must be a JSON object');
  return json;
}

export function queryValue({ query }: FastifyRequest, name: string): string | undefined {
  const value = isObject(query) ? query[name] : undefined;
  if (value === undefined || isString(value)) return value;
  throw new Refusal(400, `${name} is given more than once`);
}

export function queryCount(request: FastifyRequest, name: string): number | undefined {
  const text = queryValue(request, name);
  if (text === undefined) return undefined;
  if (!/^[0-9]{1,16}$/.test(text)) throw new Refusal(400, `${name} must be a whole number`);
  return Number(text);
}
