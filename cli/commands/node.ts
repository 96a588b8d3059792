import { Command } from 'commander';
import { keepHeapSmall } from '../heap.ts';
import { shutdownSignal } from '../signals.ts';

export function nodeCommand(): Command {
  return new Command('node')
    .description('run a node, configured by DMP_* environment variables')
    .action(async () => {
      keepHeapSmall();
      const shutdown = shutdownSignal();
      const { runNode } = await import('../../node/main.ts');
      process.exitCode = await runNode(shutdown);
    });
}
