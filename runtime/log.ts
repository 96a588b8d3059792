import pino, { type DestinationStream, type Logger } from 'pino';

export type { Logger };

/** Stock's Python names are among them. */
export const LOG_LEVELS = ['debug', 'info', 'warn', 'warning', 'error', 'critical'] as const;

export interface LogConfig {
  level: (typeof LOG_LEVELS)[number];
  format: 'json' | 'text';
}

const PINO_LEVELS: Partial<Record<string, string>> = { warning: 'warn', critical: 'fatal' };

/** Node keeps in memory all that the reader of a pipe has not taken yet. */
const MAX_UNREAD_LOG_BYTES = 1024 * 1024;

interface Output extends DestinationStream {
  writableLength?: number;
}

/** A reader that has stopped costs lines of the log, and not the process's memory. */
export function createLogger(
  { level, format }: LogConfig,
  output: Output = process.stderr,
): Logger {
  const options = {
    level: PINO_LEVELS[level] ?? level,
    base: undefined,
    timestamp: pino.stdTimeFunctions.isoTime,
    formatters: { level: (label: string) => ({ level: label }) },
  };
  let dropped = 0;

  function write(line: string): void {
    // Once lines are being dropped, the reader must make real headway before that ends.
    const limit = dropped > 0 ? MAX_UNREAD_LOG_BYTES / 2 : MAX_UNREAD_LOG_BYTES;
    if ((output.writableLength ?? 0) > limit) {
      dropped++;
      return;
    }
    if (dropped > 0) {
      const lines = dropped;
      dropped = 0;
      log.error({ lines }, 'dropped lines of the log, because nothing was reading it');
    }
    output.write(format === 'text' ? formatText(line) : line);
  }

  const log = pino(options, { write });
  return log;
}

/** Fields stay quoted, so that others' text cannot start a line of its own. */
function formatText(line: string): string {
  const { time, level, msg, ...fields } = JSON.parse(line) as Record<string, string>;
  const pairs = Object.entries(fields).map(([name, value]) => `${name}=${JSON.stringify(value)}`);
  return `${[time, level?.toUpperCase(), msg, ...pairs].join(' ')}\n`;
}
