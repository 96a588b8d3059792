import { Command } from 'commander';
import { systemClock } from '../../protocol/clock.ts';
import { printable, printJson, printTable } from '../output.ts';

interface Options {
  fromStock: string;
  tokensDb?: string;
  tsigDb?: string;
  json?: boolean;
}

export function restoreCommand(): Command {
  return new Command('restore')
    .description(
      'import data into the store at DMP_DB_PATH or DMP_DATABASE_URL; its node may be running',
    )
    .requiredOption('--from-stock <db>', "a stock dnsmesh node's database")
    .option('--tokens-db <db>', 'its tokens, if they are not in <db>_tokens beside it')
    .option('--tsig-db <db>', 'its TSIG keys, if they are not in <db>_tsig beside it')
    .option('--json', 'print JSON')
    .action(restore);
}

async function restore({ fromStock, tokensDb, tsigDb, json }: Options): Promise<void> {
  const { readStoreConfig } = await import('../../node/config.ts');
  const { createLogger } = await import('../../node/log.ts');
  const { importStock } = await import('../../node/stock/import.ts');

  const paths = { records: fromStock, tokens: tokensDb, tsig: tsigDb };
  const log = createLogger({ level: 'warn', format: 'text' });
  const report = await importStock(paths, readStoreConfig(), { clock: systemClock, log });
  if (json) {
    printJson(report);
    return;
  }

  for (const note of report.notes) console.error(`Note: ${printable(note)}`);
  const rows = [
    ['records', report.records],
    ['tokens', report.tokens],
    ['TSIG keys', report.tsigKeys],
  ] as const;
  printTable(
    ['', 'FOUND', 'ADDED'],
    rows.map(([what, { found, added }]) => [what, String(found), String(added)]),
  );
}
