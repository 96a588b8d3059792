import type { FastifyInstance, FastifyRequest } from 'fastify';
import { seqToJson } from '../../protocol/manifest.ts';
import { canonicalName, manifestOwner } from '../../protocol/names.ts';
import { isCount, isString, listOf } from '../../protocol/parsed.ts';
import { CLOCK_SKEW_SECONDS } from '../../protocol/time.ts';
import type { Clock } from '../../runtime/clock.ts';
import {
  before,
  hasAnyBearerToken,
  HttpError,
  jsonBody,
  queryCount,
  queryValue,
  throwIfRateLimited,
} from '../../runtime/http/request.ts';
import { RateLimiter } from '../../runtime/net/rate-limiter.ts';
import type { Authorizer } from '../auth/authorizer.ts';
import type { CredentialStore } from '../auth/credential-store.ts';
import { isCredential } from '../auth/credential.ts';
import { STEPS, type Voter } from '../auth/voter.ts';
import type { ManifestStore } from '../cluster/manifest-store.ts';
import type { Secrets } from '../cluster/secrets.ts';
import type { ChangeLog } from '../db/change-log.ts';
import type { Database } from '../db/database.ts';
import { isInFuture, PRESENT_MS, rewind } from '../db/rewind.ts';
import { throwIfQuarantined } from '../records/routes.ts';
import type { RecordStore } from '../records/store.ts';
import type { ClockCheck } from './clock-check.ts';
import { answerComparison } from './comparison.ts';
import {
  DIGEST_START,
  type DigestCursor,
  formatDigestCursor,
  parseDigestCursor,
  readDigest,
  secondsLeft,
} from './digest.ts';
import { positionOf, readPage } from './log-pages.ts';
import { decryptWithAny } from './member-cipher.ts';
import type { Replicator } from './replicator.ts';
import type { StoreIdentity, Stream } from './store-identity.ts';

const DEFAULT_DIGEST_LIMIT = 1000;
export const MAX_DIGEST_LIMIT = 10_000;
export const MAX_PULL_NAMES = 256;
export const MAX_BODY_BYTES = 1024 * 1024;
/** Shared by all members. A follower sends up to one request for each commit. */
export const MEMBERS_RATE = { perSecond: 5000, burst: 10_000 };

export interface SyncRouteDeps extends Secrets {
  records: RecordStore;
  credentials: CredentialStore;
  manifests: ManifestStore;
  voter: Voter;
  authorizer: Authorizer;
  database: Database;
  replicator: Replicator;
  identity: StoreIdentity;
  clockCheck: ClockCheck;
  clock: Clock;
  /** Ends the long polls. */
  closing: AbortSignal;
}

type RouteOptions = ReturnType<typeof before>;

export function syncRoutes(app: FastifyInstance, deps: SyncRouteDeps): void {
  // Members have a budget of their own, so that sync never competes with clients.
  const members = new RateLimiter(MEMBERS_RATE, deps.clock);
  const membersOnly = before((request) => {
    if (hasAnyBearerToken(request, deps.peerTokens)) {
      return throwIfRateLimited(members.take('members'));
    }
    deps.authorizer.limit(request);
    throw new HttpError(403, 'the peer token is required');
  });
  const options = { ...membersOnly, bodyLimit: MAX_BODY_BYTES };
  stockRoutes(app, deps, options);
  recordRoutes(app, deps, options);
  credentialRoute(app, deps, options);
}

function stockRoutes(
  app: FastifyInstance,
  { records, manifests, database, replicator, clockCheck, clock }: SyncRouteDeps,
  options: RouteOptions,
): void {
  app.get('/v1/sync/digest', options, async (request) => {
    throwIfQuarantined(replicator.isQuarantined);
    const cursor = digestCursorOf(request);
    const limit = Math.min(queryCount(request, 'limit') ?? DEFAULT_DIGEST_LIMIT, MAX_DIGEST_LIMIT);
    if (limit === 0) throw new HttpError(400, 'limit must be above 0');
    // A reader whose cursor is in our future would miss rows that were moved back.
    if (isInFuture(records.log.position, clock.now()) && cursor.ts <= clock.now() + PRESENT_MS) {
      await clockCheck.throwIfDisputed();
      await rewind(database, records.log.table, clock.now());
      await records.log.refresh();
    }
    const manifestName = manifests.current && manifestOwner(manifests.current.clusterName);
    const rules = { now: clock.now(), clusterKey: manifests.pin.publicKey, manifestName };
    const { entries, more } = await readDigest(records.log, { cursor, limit }, rules);
    const next = formatDigestCursor(entries.at(-1) ?? cursor);
    return { records: entries, has_more: more, next_cursor: next };
  });

  app.post('/v1/sync/pull', options, (request) => {
    throwIfQuarantined(replicator.isQuarantined);
    const { names } = jsonBody(request);
    if (!Array.isArray(names) || names.length > MAX_PULL_NAMES || !names.every(isString)) {
      throw new HttpError(400, `names must be a list of at most ${MAX_PULL_NAMES} strings`);
    }
    const now = clock.now();
    const rows = [...new Set(names.map(canonicalName))].flatMap((name) =>
      records.index.live(name, now),
    );
    return {
      records: rows.map((row) => ({
        name: row.name,
        value: row.value,
        ttl: secondsLeft(row, now),
      })),
    };
  });

  app.get('/v1/sync/cluster-manifest', options, (_request, reply) => {
    const manifest = manifests.unexpired;
    if (!manifest) return reply.code(204).send();
    const { wire, seq, exp, clusterName } = manifest;
    return reply.send({ wire, seq: seqToJson(seq), exp, cluster_name: clusterName });
  });
}

function digestCursorOf(request: FastifyRequest): DigestCursor {
  const text = queryValue(request, 'cursor');
  const since = queryCount(request, 'since');
  if (!text) return since === undefined ? DIGEST_START : { ...DIGEST_START, ts: since + 1 };
  const cursor = parseDigestCursor(text);
  if (!cursor) throw new HttpError(400, 'cursor must be <ts>:<name>:<hash>');
  return cursor;
}

function recordRoutes(app: FastifyInstance, deps: SyncRouteDeps, options: RouteOptions): void {
  const { records, manifests, database, replicator, identity, clock, closing: signal } = deps;

  /** How far we have read the logs of the store with this epoch. */
  function cursorsIn(epoch: string): Record<Stream, string[]> {
    const cursorsOf = (stream: Stream): string[] =>
      replicator.followed
        .map((peer) => peer[stream]?.position ?? '')
        .filter((cursor) => positionOf(cursor, epoch) !== undefined);
    return { records: cursorsOf('records'), credentials: cursorsOf('credentials') };
  }

  app.get('/v1/sync/log', options, async (request) => {
    const seq = queryValue(request, 'manifest_seq') ?? '';
    const newerManifest = (): string | undefined => {
      const manifest = manifests.unexpired;
      return /^-?[0-9]{1,20}$/.test(seq) && manifest && manifest.seq > BigInt(seq)
        ? manifest.wire
        : undefined;
    };
    const reader = queryValue(request, 'reader');
    const hasRead = reader === undefined ? undefined : cursorsIn(reader);
    const asked = queryValue(request, 'cursor') ?? '';
    await identity.checkCursors('records', [asked]);
    const { items, cursor, more } = await readPage(
      { log: records.log, epoch: database.epoch, clock },
      {
        cursor: asked,
        waitMs: queryCount(request, 'wait_ms') ?? 0,
        wakeOn: [manifests.changes],
        signal,
      },
    );
    return { rows: items, cursor, more, manifest: newerManifest(), compares: true, hasRead };
  });

  app.post('/v1/sync/compare', options, (request) => {
    const body = jsonBody(request);
    // Half a copy differs everywhere, and every sibling would read its whole store to learn that.
    if (body.step === 'sums' && replicator.isFilling) return { sums: [] };
    return compare(records.log, database, body);
  });

  app.get('/v1/sync/clock', options, () => ({ now: clock.now(), epoch: database.epoch }));

  app.post('/v1/sync/probe', options, async (request) => {
    const { epoch, nonce } = jsonBody(request);
    if (!isString(epoch) || !isString(nonce)) throw notUnderstood();
    return { isSelf: await identity.answerProbe({ epoch, nonce }) };
  });
}

function credentialRoute(app: FastifyInstance, deps: SyncRouteDeps, options: RouteOptions): void {
  const { credentials, voter, database, identity, clock, closing: signal } = deps;

  async function answer(message: Record<string, unknown>): Promise<object> {
    const { sentAt, cursor, waitMs } = message;
    if (message.step === 'pull' && isString(cursor) && isCount(waitMs)) {
      await identity.checkCursors('credentials', [cursor]);
      const source = { log: credentials.log, epoch: database.epoch, clock };
      return readPage(source, { cursor, waitMs, signal });
    }
    const step = STEPS.find((known) => known === message.step);
    if (!step) return compare(credentials.log, database, message);

    const offered = listOf(message.credentials);
    if (!offered.every(isCredential)) throw notUnderstood();
    // Only a vote can do harm when it is replayed. A revocation must arrive whatever the date.
    const isTimely = isCount(sentAt) && Math.abs(clock.now() - sentAt) <= CLOCK_SKEW_SECONDS * 1000;
    if (step !== 'merge' && !isTimely) {
      throw new HttpError(403, "the members' clocks differ by more than five minutes");
    }
    return { vote: await voter.vote(step, offered), store: database.epoch };
  }

  app.post('/v1/sync/credentials', options, async (request) => {
    const { sealed } = jsonBody(request);
    const opened = isString(sealed) && decryptWithAny(deps.memberSecrets?.all ?? [], sealed);
    if (!opened) {
      throw new HttpError(403, 'the members do not share one DMP_MEMBER_SECRET');
    }
    return { sealed: opened.cipher.encrypt(await answer(opened.message), sealed) };
  });
}

async function compare<Item>(
  log: ChangeLog<Item>,
  { epoch }: Database,
  request: Record<string, unknown>,
): Promise<object> {
  const answer = await answerComparison(log, request);
  if (!answer) throw notUnderstood();
  return { ...answer, epoch };
}

function notUnderstood(): HttpError {
  return new HttpError(400, 'the request is not understood');
}
