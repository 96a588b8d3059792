import { setMaxListeners } from 'node:events';

/**
 * Aborts on SIGINT or SIGTERM, or when the process that forked this one is gone.
 * The same signal a second time ends the process at once.
 */
export function shutdownSignal(): AbortSignal {
  const controller = new AbortController();
  setMaxListeners(0, controller.signal);
  for (const event of ['SIGINT', 'SIGTERM', 'disconnect']) {
    process.once(event, () => controller.abort());
  }
  if (process.send && !process.connected) controller.abort();
  process.channel?.unref();
  return controller.signal;
}
