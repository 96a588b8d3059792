// Builds what faces the network from a node's parts: both HTTP servers, and the DNS responder.
import type { FastifyInstance } from 'fastify';
import { Gate } from './api/gate.ts';
import { adminRoutes, healthRoutes } from './api/health-routes.ts';
import { heartbeatRoutes } from './api/heartbeat-routes.ts';
import { recordRoutes } from './api/record-routes.ts';
import { registrationRoutes } from './api/registration-routes.ts';
import { countRequests, createServer, shedConnections } from './api/server.ts';
import { syncRoutes } from './api/sync-routes.ts';
import { tokenRoutes } from './api/token-routes.ts';
import { Challenges } from './auth/challenges.ts';
import { Issuer, type Member } from './auth/issuer.ts';
import { Registrar } from './auth/registration.ts';
import { Voter } from './auth/voter.ts';
import { ClaimDesk } from './dns/claims.ts';
import { Responder } from './dns/responder.ts';
import { Updater } from './dns/updater.ts';
import { pageRoutes } from './page/routes.ts';
import type { Parts } from './parts.ts';
import { statusOf } from './status.ts';

export interface Lifecycle {
  isReady: () => boolean;
  /** Aborted when the listeners close. */
  closing: AbortSignal;
}

export function buildHttp(
  parts: Parts,
  { isReady, closing }: Lifecycle,
): Record<'api' | 'admin', FastifyInstance> {
  const { config, log, clock, cluster, credentials, replicator, gossip } = parts;
  const gate = new Gate(parts, config.auth, config.http.rate);
  const voter = new Voter({ store: credentials, isInformed: () => replicator.isInformed, clock });
  const issuer = buildIssuer(parts, voter);
  const deps = { ...parts, gate, issuer, closing, isReady, status: () => statusOf(parts) };

  const api = createServer({ log, ...config.http, ...config.limits });
  countRequests(api, parts.metrics);
  shedConnections(api, () => !isReady());
  healthRoutes(api, deps);
  pageRoutes(api, parts);
  recordRoutes(api, deps);
  tokenRoutes(api, deps, config);
  syncRoutes(api, { ...deps, keeper: cluster.keeper, voter });

  const { heartbeat, registration } = config;
  if (gossip && heartbeat) heartbeatRoutes(api, { ...deps, gossip }, heartbeat);
  parts.discovery?.addRoutes(api, deps);
  parts.tiers?.addRoutes(api, deps);
  if (registration) {
    const challenges = new Challenges(parts.challengeSecrets, clock);
    const siblingHostnames = (): string[] =>
      cluster.membership.siblings.map(({ endpoint }) => new URL(endpoint).hostname);
    const registrar = new Registrar({ challenges, siblingHostnames, clock }, registration);
    registrationRoutes(api, { ...deps, challenges, registrar }, { ...config, registration });
  }

  const admin = createServer({ log });
  adminRoutes(admin, deps);
  return { api, admin };
}

function buildIssuer({ credentials, replicator, database, clock }: Parts, voter: Voter): Issuer {
  function members(): { self: Member; siblings: Member[] } {
    const siblings = replicator.ownSiblings();
    const self: Member = {
      // Where none of our own nodes is listed, there is nobody else to ask.
      counts: replicator.selfListed || !siblings.some(({ counts }) => counts),
      ask: async (step, offered) => ({
        vote: await voter.vote(step, offered),
        store: database.epoch,
      }),
    };
    return { self, siblings };
  }
  return new Issuer({ store: credentials, members, clock, random: Math.random });
}

export function buildResponder(parts: Parts): Responder {
  const { config, credentials, clock } = parts;
  const isRegistered = (mailbox: string): boolean => credentials.hasMailbox(mailbox);
  const claims = config.update && new ClaimDesk({ isRegistered, clock }, config.update);
  const updater = claims && new Updater({ ...parts, claims }, config.dns.maxUpdatesInFlight);
  const deps = { ...parts, updater, keysNamed: (name: string) => credentials.keysNamed(name) };
  return new Responder(deps, config.dns.rate);
}
