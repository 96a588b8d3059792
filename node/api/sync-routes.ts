import type { FastifyInstance, FastifyRequest } from 'fastify';
import type { Clock } from '../../protocol/clock.ts';
import { seqToJson } from '../../protocol/manifest.ts';
import { canonicalName, manifestOwner } from '../../protocol/names.ts';
import { isCount, isString, listOf } from '../../protocol/parsed.ts';
import { CLOCK_SKEW } from '../../protocol/time.ts';
import { isCredential } from '../auth/credential.ts';
import { STEPS, type Voter } from '../auth/voter.ts';
import type { ManifestKeeper } from '../cluster/manifest-keeper.ts';
import type { Secrets } from '../cluster/secrets.ts';
import { RateLimiter } from '../net/rate-limiter.ts';
import {
  DIGEST_START,
  type DigestCursor,
  formatDigestCursor,
  parseDigestCursor,
  readDigest,
  secondsLeft,
} from '../replication/digest.ts';
import { readPage } from '../replication/log-pages.ts';
import { openWithAny } from '../replication/sealed-box.ts';
import type { CredentialStore } from '../store/credential-store.ts';
import type { Database } from '../store/database.ts';
import type { RecordStore } from '../store/record-store.ts';
import type { Gate } from './gate.ts';
import {
  bearsAny,
  before,
  jsonBody,
  queryCount,
  queryValue,
  Refusal,
  refuseIfWithholding,
  requireTurn,
} from './http.ts';

const DEFAULT_DIGEST_LIMIT = 1000;
const MAX_DIGEST_LIMIT = 10_000;
const MAX_PULL_NAMES = 256;
const MAX_BODY_BYTES = 1024 * 1024;
/** Shared by all members. Each of ours asks once for every commit that it has yet to see. */
const MEMBERS_RATE = { perSecond: 5000, burst: 10_000 };

export interface SyncRouteDeps extends Secrets {
  records: RecordStore;
  credentials: CredentialStore;
  keeper: ManifestKeeper;
  voter: Voter;
  gate: Gate;
  database: Database;
  isWithholding: () => boolean;
  clock: Clock;
  /** Ends the long polls. */
  closing: AbortSignal;
}

type RouteOptions = ReturnType<typeof before>;

export function syncRoutes(app: FastifyInstance, deps: SyncRouteDeps): void {
  // Members have a budget of their own, so that sync never competes with clients.
  const members = new RateLimiter(MEMBERS_RATE, deps.clock);
  const membersOnly = before((request) => {
    if (bearsAny(request, deps.peerTokens)) return requireTurn(members.take('members'));
    deps.gate.limit(request);
    throw new Refusal(403, 'the peer token is required');
  });
  const options = { ...membersOnly, bodyLimit: MAX_BODY_BYTES };
  stockRoutes(app, deps, options);
  ownRoutes(app, deps, options);
}

function stockRoutes(
  app: FastifyInstance,
  { records, keeper, isWithholding, clock }: SyncRouteDeps,
  options: RouteOptions,
): void {
  app.get('/v1/sync/digest', options, async (request) => {
    refuseIfWithholding(isWithholding());
    const cursor = digestCursorOf(request);
    const limit = Math.min(queryCount(request, 'limit') ?? DEFAULT_DIGEST_LIMIT, MAX_DIGEST_LIMIT);
    if (limit === 0) throw new Refusal(400, 'limit must be above 0');
    const manifestName = keeper.current && manifestOwner(keeper.current.clusterName);
    const rules = { now: clock.now(), clusterKey: keeper.pin.publicKey, manifestName };
    const { entries, more } = await readDigest(records.log, { cursor, limit }, rules);
    const next = formatDigestCursor(entries.at(-1) ?? cursor);
    return { records: entries, has_more: more, next_cursor: next };
  });

  app.post('/v1/sync/pull', options, (request) => {
    refuseIfWithholding(isWithholding());
    const { names } = jsonBody(request);
    if (!Array.isArray(names) || names.length > MAX_PULL_NAMES || !names.every(isString)) {
      throw new Refusal(400, `names must be a list of at most ${MAX_PULL_NAMES} strings`);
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
    const manifest = keeper.unexpired;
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
  if (!cursor) throw new Refusal(400, 'cursor must be <ts>:<name>:<hash>');
  return cursor;
}

function ownRoutes(app: FastifyInstance, deps: SyncRouteDeps, options: RouteOptions): void {
  const { records, credentials, keeper, voter, database, clock, closing: signal } = deps;

  app.get('/v1/sync/log', options, async (request) => {
    const seq = queryValue(request, 'manifest_seq') ?? '';
    const newerManifest = (): string | undefined => {
      const manifest = keeper.unexpired;
      return /^-?[0-9]{1,20}$/.test(seq) && manifest && manifest.seq > BigInt(seq)
        ? manifest.wire
        : undefined;
    };
    const { items, cursor, more } = await readPage(
      { log: records.log, epoch: database.epoch, clock },
      {
        cursor: queryValue(request, 'cursor') ?? '',
        waitMs: queryCount(request, 'wait_ms') ?? 0,
        wakeOn: [keeper.changes],
        signal,
      },
    );
    return { rows: items, cursor, more, manifest: newerManifest() };
  });

  app.post('/v1/sync/credentials', options, async (request) => {
    const { sealed } = jsonBody(request);
    const opened = isString(sealed) && openWithAny(deps.memberSecrets?.all ?? [], sealed);
    if (!opened) {
      throw new Refusal(403, 'the members do not share one DMP_MEMBER_SECRET');
    }
    const { box, message } = opened;
    const { sentAt, cursor, waitMs } = message;
    if (!isCount(sentAt) || Math.abs(clock.now() - sentAt) > CLOCK_SKEW * 1000) {
      throw new Refusal(403, "the members' clocks differ by more than five minutes");
    }

    if (message.step === 'pull' && isString(cursor) && isCount(waitMs)) {
      const page = await readPage(
        { log: credentials.log, epoch: database.epoch, clock },
        { cursor, waitMs, signal },
      );
      return { sealed: box.seal(page, sealed) };
    }
    const step = STEPS.find((known) => known === message.step);
    const offered = listOf(message.credentials);
    if (!step || !offered.every(isCredential)) {
      throw new Refusal(400, 'the request is not understood');
    }
    return {
      sealed: box.seal({ vote: await voter.vote(step, offered), store: database.epoch }, sealed),
    };
  });
}
