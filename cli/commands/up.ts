import { Command, InvalidArgumentError } from 'commander';
import { parseDuration } from '../../protocol/time.ts';
import { shutdownSignal } from '../signals.ts';
import type { UpOptions } from '../up/main.ts';

export function upCommand(): Command {
  return new Command('up')
    .description('run DmpClusters and DmpNodes as processes on this machine, until Ctrl-C')
    .requiredOption('-f, --file <file>', 'YAML to run and follow; may be repeated', collect)
    .option('--state <folder>', 'where keys and data are kept', '.dmp')
    .option('--stop-after <duration>', 'stop by itself after a time such as 30m', parseSeconds)
    .action(async (options: UpOptions) => {
      const signal = shutdownSignal();
      const { up } = await import('../up/main.ts');
      await up(options, signal);
    });
}

function collect(value: string, earlier: string[] | undefined): string[] {
  return [...(earlier ?? []), value];
}

function parseSeconds(text: string): number {
  const seconds = parseDuration(text);
  if (!seconds) throw new InvalidArgumentError('Give a time such as 90s, 30m or 1h30m.');
  return seconds;
}
