import { isDeepStrictEqual } from 'node:util';
import type { NodeEnvironment } from '../../node/settings/core.ts';
import { backoffMs, jittered } from '../../runtime/backoff.ts';
import type { Clock } from '../../runtime/clock.ts';
import type { NodeProcess } from './node-process.ts';

const RESTART_BACKOFF = { firstMs: 500, maxMs: 30_000 };
/** A node that ran this long is not in a crash loop. */
const STABLE_MS = 60_000;

/** All that a node reads only when it starts. */
export interface Launch {
  settings: NodeEnvironment;
  keyFile: Buffer;
}

export type Running = Pick<NodeProcess, 'pid' | 'exitDescription' | 'stop'>;

export interface SupervisorOptions {
  start: (settings: NodeEnvironment) => Running;
  clock: Clock;
  announce: (message: string) => void;
}

/** Keeps one node running with the settings that it should have, as a Deployment would. */
export class Supervisor {
  readonly #options: SupervisorOptions;
  #current: { process: Running; launch: Launch; startedAt: number } | undefined;
  #failures = 0;
  #restartAt = 0;

  constructor(options: SupervisorOptions) {
    this.#options = options;
  }

  /** Undefined while it is not running. */
  get pid(): number | undefined {
    const process = this.#current?.process;
    return process?.exitDescription === undefined ? process?.pid : undefined;
  }

  async ensure(launch: Launch): Promise<void> {
    const { start, clock, announce } = this.#options;
    this.#handleExit();
    if (this.#current && !isDeepStrictEqual(this.#current.launch, launch)) {
      announce('is restarting with new settings');
      await this.stop();
    }
    if (this.#current || clock.monotonicNow() < this.#restartAt) return;
    this.#current = { process: start(launch.settings), launch, startedAt: clock.monotonicNow() };
  }

  async stop(): Promise<void> {
    await this.#current?.process.stop();
    this.#current = undefined;
  }

  #handleExit(): void {
    const { clock, announce } = this.#options;
    if (this.#current?.process.exitDescription === undefined) return;
    announce(`${this.#current.process.exitDescription}; starting it again`);
    this.#failures =
      clock.monotonicNow() - this.#current.startedAt < STABLE_MS ? this.#failures + 1 : 1;
    this.#restartAt = clock.monotonicNow() + jittered(backoffMs(this.#failures, RESTART_BACKOFF));
    this.#current = undefined;
  }
}
