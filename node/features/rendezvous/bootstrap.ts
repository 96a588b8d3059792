// The search for a first neighbour. The search starts again whenever the last neighbour is lost.
import { messageOf } from '../../../protocol/parsed.ts';
import { minuteOf } from '../../../protocol/rendezvous/keys.ts';
import type { Peer } from '../../../protocol/rendezvous/peer.ts';
import { MINUTE } from '../../../protocol/time.ts';
import { type Runtime, sleepUntilChange } from '../../../runtime/tasks.ts';
import type { Board } from './board.ts';
import type { Neighbors } from './neighbors.ts';
import type { Publisher } from './publisher.ts';
import type { RendezvousConfig } from './settings.ts';

const NO_PEERS_RETRY_MS = 1500;
const SETTLE_MS = 100;
const CONFIRM_MS = 500;
const POLL_MS = 2000;
/** A node may be alone for months, and must not poll a public DHT at full rate all that time. */
const EAGER_MS = 5 * MINUTE * 1000;
const PATIENT_POLL_MS = 15_000;

export interface BootstrapDeps extends Runtime {
  board: Board;
  neighbors: Neighbors;
  publisher: Publisher;
}

type BootstrapSettings = Pick<RendezvousConfig, 'publishOnStartup' | 'checkOlderFirst'>;

export class Bootstrap {
  /** Why the last search failed, if it did. */
  error?: string;
  readonly #deps: BootstrapDeps;
  readonly #settings: BootstrapSettings;
  #hasRead = false;

  constructor(deps: BootstrapDeps, settings: BootstrapSettings) {
    this.#deps = deps;
    this.#settings = settings;
  }

  async run(signal: AbortSignal): Promise<void> {
    const { clock, neighbors } = this.#deps;
    let aloneSince = clock.monotonicNow();
    while (!signal.aborted) {
      if (neighbors.isJoined) {
        this.error = undefined;
        await this.#wait(POLL_MS, signal);
        aloneSince = clock.monotonicNow();
        continue;
      }
      const pauseMs = await this.#round(signal);
      const isEager = clock.monotonicNow() - aloneSince < EAGER_MS;
      await this.#wait(isEager ? pauseMs : PATIENT_POLL_MS, signal);
    }
  }

  /** Gives the milliseconds to wait before the next round. */
  async #round(signal: AbortSignal): Promise<number> {
    const { neighbors, publisher } = this.#deps;
    // Every round counts as start-up until the DHT has been read once.
    const isStartup = !this.#hasRead;
    if (isStartup && this.#settings.publishOnStartup) await publisher.publishOnceAMinute(signal);

    const candidates = await this.#search(isStartup && this.#settings.checkOlderFirst, signal);
    if (!candidates) return NO_PEERS_RETRY_MS;
    if (candidates.length > 0) await this.#join(candidates, signal);
    if (!neighbors.isJoined) await publisher.publishOnceAMinute(signal);
    return candidates.length > 0 ? POLL_MS : NO_PEERS_RETRY_MS;
  }

  async #search(isOlder: boolean, signal: AbortSignal): Promise<Peer[] | undefined> {
    const { clock, log, board, neighbors } = this.#deps;
    const newest = minuteOf(clock.now()) - Number(isOlder);
    try {
      const records = await board.read([newest, newest - 1], signal);
      this.#hasRead = true;
      this.error = undefined;
      return neighbors.candidatesIn(records);
    } catch (cause) {
      const error = messageOf(cause);
      if (error !== this.error && !signal.aborted) log.warn({ error }, 'rendezvous search failed');
      this.error = error;
      return undefined;
    }
  }

  /** Dials overlap, so that a dead candidate does not delay the next. */
  async #join(candidates: Peer[], signal: AbortSignal): Promise<void> {
    const { neighbors } = this.#deps;
    for (const peer of candidates) {
      if (neighbors.isJoined || signal.aborted) return;
      void neighbors.dial(peer, signal);
      await this.#wait(SETTLE_MS, signal);
    }
    if (!neighbors.isJoined) await this.#wait(CONFIRM_MS, signal);
  }

  #wait(ms: number, signal: AbortSignal): Promise<void> {
    return sleepUntilChange(this.#deps.clock, ms, [this.#deps.neighbors.changes], signal);
  }
}
