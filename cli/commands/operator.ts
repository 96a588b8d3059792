import { Command, InvalidArgumentError, Option } from 'commander';
import type { OperatorOptions } from '../../operator/main.ts';
import { shutdownSignal } from '../signals.ts';

export function operatorCommand(): Command {
  const logLevel = new Option('--log-level <level>', 'the least severe messages to log')
    .choices(['debug', 'info', 'warn', 'error'])
    .default('info');
  return new Command('operator')
    .description('run DmpClusters and DmpNodes on Kubernetes; the Helm chart starts this')
    .requiredOption('--node-image <image>', 'the image for new nodes that name none')
    .option('--host <address>', 'where to serve probes and metrics', '127.0.0.1')
    .option('--port <port>', 'the port for probes and metrics', parsePort, 8080)
    .addOption(logLevel)
    .action(async (options: OperatorOptions) => {
      const signal = shutdownSignal();
      const { runOperator } = await import('../../operator/main.ts');
      await runOperator(options, signal);
    });
}

function parsePort(text: string): number {
  const port = /^[0-9]+$/.test(text) ? Number(text) : 0;
  if (port < 1 || port > 65_535) throw new InvalidArgumentError('Give a port from 1 to 65535.');
  return port;
}
