// The child's side: it pushes its changes up, and holds a request open for those coming down.
import { isObject, isString, listOf, messageOf } from '../../../protocol/parsed.ts';
import type { Transport } from '../../net/client.ts';
import type { Database } from '../../store/database.ts';
import { childOf, type Runtime } from '../../tasks.ts';
import { Bookmark } from '../bookmark.ts';
import { retryDelayMs } from '../follower.ts';
import { MAX_WAIT_MS, PAGE_ITEMS } from '../log-pages.ts';
import { type Direction, DIRECTIONS, type Flow } from './flow.ts';
import type { Failure, Inbox } from './inbox.ts';
import type { Outbox } from './outbox.ts';
import { Parent } from './parent.ts';
import type { SetAside } from './set-aside.ts';
import type { Standing } from './standing.ts';

/** Keeps us within the parent's rate, however fast changes come or it answers. */
const MIN_GAP_MS = 100;

export interface UplinkDeps extends Runtime {
  standing: Standing;
  transport: Transport;
  database: Database;
  inbox: Inbox;
  outbox: Outbox;
  setAside: SetAside;
  isWithholding: () => boolean;
  random: () => number;
}

export interface Progress {
  /** Unix milliseconds; absent while all that is due has been applied. */
  behindSince?: number;
  /** Why some rows are waiting to be tried again. */
  waitingFor?: string;
}

export interface UplinkReport extends Record<Direction, Progress> {
  parent?: string;
  error?: string;
}

interface Step {
  cursor: string;
  more: boolean;
  failures: Failure[];
}

type Stepper = (flow: Flow, cursor: string, waitMs: number) => Promise<Step>;

export class Uplink {
  readonly report: UplinkReport;
  readonly #deps: UplinkDeps;
  readonly #parents: Parent[];

  constructor(deps: UplinkDeps, origins: string[]) {
    this.#deps = deps;
    this.#parents = origins.map((origin) => new Parent(origin, deps));
    const now = deps.clock.now();
    this.report = { up: { behindSince: now }, down: { behindSince: now } };
  }

  /** Uses one parent at a time, and moves on to the next when it fails. */
  async run(signal: AbortSignal): Promise<void> {
    const { clock, log, random } = this.#deps;
    // A replica may take the lead long after it started.
    for (const direction of DIRECTIONS) this.report[direction] = { behindSince: clock.now() };
    let turn = Math.floor(random() * this.#parents.length);
    for (let failures = 0; ; turn++) {
      const parent = this.#parents[turn % this.#parents.length];
      if (!parent) return;
      const error = await this.#follow(parent, signal);
      if (signal.aborted) return;

      failures = this.report.error === undefined ? 0 : failures + 1;
      // Once for each parent in an outage; after that, status has the latest error.
      if (failures < this.#parents.length) {
        log.warn({ parent: parent.origin, error }, 'tier sync failed');
      }
      this.report.error = error;
      for (const direction of DIRECTIONS) this.report[direction].behindSince ??= clock.now();
      await clock.sleep(retryDelayMs(failures, Infinity), signal);
    }
  }

  /** Runs both directions until either fails, and gives the error. */
  async #follow(parent: Parent, outer: AbortSignal): Promise<string | undefined> {
    const session = childOf(outer);
    const { signal } = session;
    const working = new Set<Direction>();
    let error: string | undefined;
    this.report.parent = parent.origin;

    const keepUp = async (direction: Direction, step: Stepper): Promise<void> => {
      const onStep = (): void => {
        if (working.add(direction).size === 2) this.#noteWorking(parent);
      };
      await this.#keepUp({ parent, direction, step, onStep }, signal).catch((cause: unknown) => {
        error ??= messageOf(cause);
      });
      session.abort();
    };
    await Promise.all([
      keepUp('up', this.#pusher(parent, signal)),
      keepUp('down', this.#puller(parent, signal)),
    ]);
    return error;
  }

  #noteWorking({ origin }: Parent): void {
    if (this.report.error !== undefined) {
      this.#deps.log.info({ parent: origin }, 'tier sync resumed');
    }
    this.report.error = undefined;
  }

  /** The cursor moves only after the rows are on the receiver's disk, so a crash can only repeat some. */
  async #keepUp(
    job: { parent: Parent; direction: Direction; step: Stepper; onStep: () => void },
    signal: AbortSignal,
  ): Promise<void> {
    const { clock, standing, setAside, isWithholding } = this.#deps;
    const { parent, direction, step, onStep } = job;
    const progress = this.report[direction];
    const bookmark = new Bookmark(this.#deps, `tier ${direction} ${parent.origin}`);
    await bookmark.load();

    for (let waitMs = 0; !signal.aborted;) {
      if (isWithholding()) throw new Error('the store was restored, and has yet to catch up');
      const startedAt = clock.now();
      const flow = { direction, childZones: standing.requireOwn().leaf.zones };
      const { cursor, more, failures } = await step(flow, bookmark.cursor, waitMs);

      const waiting = failures.find(({ deferred }) => deferred);
      await setAside.add(
        direction,
        failures.filter(({ deferred }) => !deferred),
      );
      await bookmark.advance('dmp', cursor, waiting !== undefined);
      const isWaiting = bookmark.held !== bookmark.cursor;
      const isLevel = !more && !isWaiting;
      progress.waitingFor = isLevel ? undefined : (waiting?.reason ?? progress.waitingFor);
      progress.behindSince = isLevel ? undefined : (progress.behindSince ?? startedAt);
      onStep();

      if (!more) bookmark.rewindIfDue();
      waitMs = more ? 0 : MAX_WAIT_MS;
      await clock.sleep(startedAt + MIN_GAP_MS - clock.now(), signal);
    }
  }

  /** An empty batch is sent too, since its answer shows whether the parent has lost its store. */
  #pusher(parent: Parent, signal: AbortSignal): Stepper {
    const { outbox, standing } = this.#deps;
    let known: string | undefined;

    const push = async (rows: object[]): Promise<Failure[]> => {
      const { epoch, failures } = await parent.call('push', { rows }, signal);
      if (!isString(epoch)) throw new Error("the parent's answer has no epoch");
      known = epoch;
      return listOf(failures, PAGE_ITEMS).filter(isObject).map(parseFailure);
    };

    return async (flow, cursor, waitMs) => {
      if (known === undefined) await push([]);
      const [receiver, own] = [known, standing.requireOwn().leaf];
      const batch = await outbox.next({ flow, own, receiver, cursor, waitMs, signal });
      const failures = await push(batch.items);
      return { cursor: batch.cursor, more: batch.more || known !== receiver, failures };
    };
  }

  #puller(parent: Parent, signal: AbortSignal): Stepper {
    return async (flow, from, waitMs) => {
      const { rows, cursor, more } = await parent.call('pull', { cursor: from, waitMs }, signal);
      if (!isString(cursor) || cursor.length > 64) throw new Error('the log has a bad cursor');
      const failures = await this.#deps.inbox.apply(flow, listOf(rows, PAGE_ITEMS));
      return { cursor, more: more === true, failures };
    };
  }
}

function parseFailure({ name, reason, deferred }: Record<string, unknown>): Failure {
  return {
    name: isString(name) ? name.slice(0, 253) : '',
    reason: isString(reason) ? reason.slice(0, 32) : 'unknown',
    deferred: deferred === true,
  };
}
