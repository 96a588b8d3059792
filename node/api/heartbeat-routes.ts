import type { FastifyInstance, FastifyRequest } from 'fastify';
import type { Clock } from '../../protocol/clock.ts';
import { LAYOUTS } from '../../protocol/heartbeat.ts';
import { isString, listOf, parseJsonObject } from '../../protocol/parsed.ts';
import type { SecretRing } from '../cluster/secret-ring.ts';
import type { HeartbeatConfig } from '../config/heartbeat.ts';
import type { Gossip } from '../gossip/gossip.ts';
import type { Metrics } from '../metrics.ts';
import { clientKey, RateLimiter } from '../net/rate-limiter.ts';
import { bearsAny, before, queryCount, Refusal, requireTurn } from './http.ts';

/** Shared by all members: above what 32 of them send at one round a second. */
const MEMBERS_RATE = { perSecond: 100, burst: 500 };

export interface HeartbeatRouteDeps {
  gossip: Gossip;
  peerTokens?: SecretRing;
  metrics: Metrics;
  clock: Clock;
}

export function heartbeatRoutes(
  app: FastifyInstance,
  { gossip, peerTokens, metrics, clock }: HeartbeatRouteDeps,
  settings: Pick<HeartbeatConfig, 'submitRate' | 'seenRate'>,
): void {
  const { intake, store, relay, own } = gossip;
  const submits = new RateLimiter(settings.submitRate, clock);
  const listings = new RateLimiter(settings.seenRate, clock);
  const members = new RateLimiter(MEMBERS_RATE, clock);

  // Behind a proxy, members and strangers share an address. So members prove themselves by token.
  function waitFor(request: FastifyRequest, limiter: RateLimiter): number {
    const isMember = bearsAny(request, peerTokens);
    return isMember ? members.take('members') : limiter.take(clientKey(request.ip));
  }

  const limitSubmits = before((request) => {
    const wait = waitFor(request, submits);
    if (wait > 0) metrics.received.inc({ result: 'rate-limited' });
    requireTurn(wait);
  });

  app.post('/v1/heartbeat', limitSubmits, async ({ body }) => {
    const { wire, also } = (isString(body) && parseJsonObject(body)) || {};
    if (!isString(wire)) {
      metrics.received.inc({ result: 'bad-request' });
      throw new Refusal(400, 'the body must be a JSON object with a "wire"');
    }
    const verified = intake.verify(wire, true);
    metrics.received.inc({ result: verified.ok ? 'accepted' : verified.reason });
    if (!verified.ok) throw new Refusal(400, `heartbeat refused: ${verified.reason}`);

    const sender = verified.value;
    const otherLayouts = intake
      .verifyAll(listOf(also, LAYOUTS.length - 1))
      .filter(
        ({ publicKey, endpoint }) => publicKey === sender.publicKey && endpoint === sender.endpoint,
      );
    intake.keep([sender, ...otherLayouts]);
    await store.commit();
    return {
      ok: true,
      accepted_operator_spk_hex: sender.publicKey,
      seen: relay.reply(sender),
      // Only our own nodes send `also`, and only they look for this.
      self: also === undefined ? undefined : { wires: own.wiresExcept() },
    };
  });

  const limitListings = before((request) => requireTurn(waitFor(request, listings)));

  app.get('/v1/nodes/seen', limitListings, (request, reply) => {
    const after = queryCount(request, 'after');
    const body = after === undefined ? relay.listing() : relay.listingAfter(after);
    return reply.type('application/json').send(body);
  });
}
