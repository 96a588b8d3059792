import { Command } from 'commander';
import { durationArgument, repeated } from '../arguments.ts';
import { shutdownSignal } from '../process.ts';

interface Flags {
  file: string[];
  state: string;
  stopAfter?: number;
}

export function upCommand(): Command {
  return new Command('up')
    .description('run DmpClusters and DmpNodes as processes on this machine, until Ctrl-C')
    .requiredOption(
      '-f, --file <file>',
      'YAML to run and follow; may be repeated',
      repeated(String),
    )
    .option('--state <folder>', 'where keys and data are kept', '.dmp')
    .option('--stop-after <duration>', 'stop by itself after a time such as 30m', durationArgument)
    .action(async ({ file, state, stopAfter }: Flags) => {
      const signal = shutdownSignal({ endsWithTerminal: true });
      const { up } = await import('../up/main.ts');
      await up({ file, state, stopAfterSeconds: stopAfter }, signal);
    });
}
