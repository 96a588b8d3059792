// Set-up for the commands that run until they are stopped.

import { setMaxListeners } from 'node:events';
import { closeSync } from 'node:fs';
import { isatty } from 'node:tty';
import { setFlagsFromString } from 'node:v8';

/** How long a command that has stopped waits for a reader to take its last output. */
const FLUSH_MS = 1000;

let shutdown: AbortSignal | undefined;

/**
 * Aborts on SIGINT or SIGTERM, or when the process that forked this one is gone.
 * The same signal a second time ends the process at once.
 *
 * Nothing else stops the command: not SIGHUP, which tools send to ask for a reload, and not what
 * becomes of its output. With `endsWithTerminal`, SIGHUP does stop it if it runs in a terminal.
 */
export function shutdownSignal({ endsWithTerminal = false } = {}): AbortSignal {
  const controller = new AbortController();
  setMaxListeners(0, controller.signal);
  for (const event of ['SIGINT', 'SIGTERM', 'disconnect']) {
    process.once(event, () => controller.abort());
  }
  if (process.send && !process.connected) controller.abort();
  process.channel?.unref();

  // `nohup` takes all three off the terminal. That it also ignores SIGHUP is undone by Node.
  const terminals = [0, 1, 2].filter((fd) => isatty(fd));
  process.on('SIGHUP', () => {
    if (endsWithTerminal && terminals.length > 0) controller.abort();
  });
  // At exit Node restores the settings of a terminal that it has open, and aborts if that is gone.
  process.once('exit', () => {
    for (const fd of terminals) if (!isatty(fd)) closeSync(fd);
  });
  for (const output of [process.stdout, process.stderr]) neverBlock(output);

  shutdown = controller.signal;
  return shutdown;
}

/** Node writes to a terminal synchronously, so Ctrl-S or a stalled SSH session would stop it all. */
function neverBlock(output: NodeJS.WriteStream): void {
  const { _handle: handle } = output as { _handle?: { setBlocking?(blocks: boolean): void } };
  if (output.isTTY) handle?.setBlocking?.(false);
}

/** Lets the command go on when its output cannot be written. Call it before the command runs. */
export function surviveOutputErrors(): void {
  process.stderr.on('error', () => undefined);
  process.stdout.on('error', (error: NodeJS.ErrnoException) => {
    // A reader such as `head` may leave early, which is no fault of ours. Any other error fails a
    // command that is run for its output.
    if (error.code !== 'EPIPE' && !shutdown) throw error;
  });
}

/** Output that nobody reads would keep the process alive. Call it once the command has ended. */
export function abandonUnreadOutput(): void {
  if (!shutdown || !(shutdown.aborted || process.exitCode)) return;
  const timer = setTimeout(() => {
    if (process.stdout.writableLength + process.stderr.writableLength > 0) process.exit();
  }, FLUSH_MS);
  timer.unref();
}

/**
 * V8 sizes its heap by the machine's memory, and under load would leave some 100 MB of garbage.
 * Both flags are read at each collection, so they can be set after start-up. V8 promises no flag
 * for ever, but reports on standard error a flag that it does not know.
 */
export function keepHeapSmall(): void {
  setFlagsFromString('--semi-space-growth-factor=1');
  setFlagsFromString('--heap-growing-percent=50');
}
