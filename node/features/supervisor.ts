import { messageOf } from '../../protocol/parsed.ts';
import { childController, type Runtime, type Task } from '../../runtime/tasks.ts';

const RESTART_MS = 10_000;

/** Restarts a feature's tasks when they fail, and remembers the error. */
export class Supervisor {
  readonly #source: string;
  readonly #runtime: Runtime;
  readonly #failures = new Map<Task, { error: string; at: number }>();

  constructor(source: string, runtime: Runtime) {
    this.#source = source;
    this.#runtime = runtime;
  }

  /** A failure counts until the task has been restarted and has lasted a while. */
  get error(): string | undefined {
    const since = this.#runtime.clock.monotonicNow() - 2 * RESTART_MS;
    return [...this.#failures.values()].find(({ at }) => at > since)?.error;
  }

  keep(task: Task): Task {
    const { clock, log } = this.#runtime;
    return async (signal) => {
      while (!signal.aborted) {
        const run = childController(signal);
        const error = await task(run.signal).then(() => undefined, messageOf);
        const wasStopped = run.signal.aborted;
        run.abort();
        if (error === undefined || wasStopped) return;

        if (error !== this.error) log.warn({ source: this.#source, error }, 'feature failed');
        this.#failures.set(task, { error, at: clock.monotonicNow() });
        await clock.sleep(RESTART_MS, signal);
      }
    };
  }
}
