import type { Clock } from '../protocol/clock.ts';
import { messageOf } from '../protocol/parsed.ts';

const FIRST_RETRY_SECONDS = 2;

export interface RepeatDeps {
  clock: Clock;
  onError: (message: string) => void;
}

/** A failed run is tried again sooner, since the directory often starts before its seeds do. */
export async function repeat(
  run: () => Promise<void>,
  everySeconds: number,
  { clock, onError }: RepeatDeps,
  signal: AbortSignal,
): Promise<void> {
  let failures = 0;
  while (!signal.aborted) {
    const error = await run().then(() => undefined, messageOf);
    failures = error === undefined ? 0 : failures + 1;
    if (error !== undefined) onError(error);
    const retry = failures === 0 ? Infinity : FIRST_RETRY_SECONDS * 2 ** (failures - 1);
    await clock.sleep(Math.min(retry, everySeconds) * 1000, signal);
  }
}
