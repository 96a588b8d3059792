// The parent's side. It never dials a child, which may be behind NAT.
import type { FastifyInstance, FastifyRequest } from 'fastify';
import type { Chain } from '../../../protocol/chain.ts';
import type { Clock } from '../../../protocol/clock.ts';
import { sha256Hex } from '../../../protocol/hash.ts';
import { isCount, isString } from '../../../protocol/parsed.ts';
import { type MessageKind, type Proof, verifyProof } from '../../../protocol/tier-proof.ts';
import type { Gate } from '../../api/gate.ts';
import {
  bearerOf,
  before,
  jsonBody,
  Refusal,
  refuseIfWithholding,
  requireTurn,
} from '../../api/http.ts';
import { RateLimiter } from '../../net/rate-limiter.ts';
import type { Database } from '../../store/database.ts';
import { MAX_WAIT_MS, PAGE_ITEMS } from '../log-pages.ts';
import type { Inbox } from './inbox.ts';
import type { TierMetrics } from './metrics.ts';
import type { Outbox } from './outbox.ts';
import { explain, type PeerReason, relationProblem, type Standing } from './standing.ts';

const MAX_BODY_BYTES = 1024 * 1024;
/** For each key. A child asks again at once for each change, but at most ten times a second. */
const CHILD_RATE = { perSecond: 25, burst: 250 };

export interface TierRouteDeps {
  standing: Standing;
  inbox: Inbox;
  outbox: Outbox;
  counts: TierMetrics;
  database: Database;
  gate: Gate;
  clock: Clock;
  isWithholding: () => boolean;
  /** Ends the long polls. */
  closing: AbortSignal;
}

interface Caller {
  proof: Proof;
  own: Chain;
}

type Handler = (body: Record<string, unknown>, caller: Caller) => Promise<object>;

export function tierRoutes(app: FastifyInstance, deps: TierRouteDeps): void {
  const { standing, inbox, outbox, counts, database, gate } = deps;
  const children = new RateLimiter(CHILD_RATE, deps.clock);
  const callers = new WeakMap<FastifyRequest, Caller>();

  function turnAway(request: FastifyRequest, reason: PeerReason): never {
    counts.countRefusal(reason);
    gate.limit(request);
    throw new Refusal(403, `certificate refused: ${explain(reason)}`);
  }

  // Behind a proxy, children and strangers share an address. So children are counted by key.
  function admit(request: FastifyRequest, kind: MessageKind): Caller {
    const proof = verifyProof(bearerOf(request) ?? '', kind, standing.rules);
    if (!proof.ok) turnAway(request, proof.reason);
    const child = proof.value.chain.leaf;
    requireTurn(children.take(child.subject));

    const { own } = standing;
    if (!own.ok) throw new Refusal(503, `the parent's certificate: ${explain(own.reason)}`, 5);
    const problem = relationProblem(own.value.leaf, child);
    if (problem) turnAway(request, problem);
    refuseIfWithholding(deps.isWithholding());
    return { proof: proof.value, own: own.value };
  }

  function serve(kind: MessageKind, handle: Handler): void {
    const admitted = before((request) => callers.set(request, admit(request, kind)));
    app.post(`/v1/tier/${kind}`, { ...admitted, bodyLimit: MAX_BODY_BYTES }, async (request) => {
      const caller = callers.get(request);
      const isSigned = isString(request.body) && sha256Hex(request.body) === caller?.proof.digest;
      if (!caller || !isSigned) turnAway(request, 'bad-signature');

      const body = JSON.stringify(await handle(jsonBody(request), caller));
      const reply = { kind: 'reply', nonce: caller.proof.nonce, body } as const;
      return { body, proof: standing.prove(reply, caller.own) };
    });
  }

  serve('push', async ({ rows }, { proof }) => {
    if (!Array.isArray(rows) || rows.length > PAGE_ITEMS) {
      throw new Refusal(400, `rows must be a list of at most ${PAGE_ITEMS}`);
    }
    const flow = { direction: 'up', childZones: proof.chain.leaf.zones } as const;
    return { failures: await inbox.apply(flow, rows), epoch: database.epoch };
  });

  serve('pull', async ({ cursor, waitMs }, { proof, own }) => {
    if (!isString(cursor) || !isCount(waitMs)) {
      throw new Refusal(400, 'the body must have a cursor and a waitMs');
    }
    const { items, ...position } = await outbox.next({
      flow: { direction: 'down', childZones: proof.chain.leaf.zones },
      own: own.leaf,
      cursor,
      waitMs: Math.min(waitMs, MAX_WAIT_MS),
      signal: deps.closing,
    });
    return { rows: items, ...position };
  });
}
