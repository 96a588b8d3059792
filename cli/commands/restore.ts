import { Command, Option } from 'commander';
import { createReadStream } from 'node:fs';
import type { Imported } from '../../node/backup/stock-import.ts';
import { messageOf } from '../../protocol/parsed.ts';
import { systemClock } from '../../runtime/clock.ts';
import type { Runtime } from '../../runtime/tasks.ts';
import { printable, printJson, printTable } from '../output.ts';
import { storeSettings } from '../settings.ts';

interface Options {
  fromStock?: string;
  tokensDb?: string;
  tsigDb?: string;
  otherCluster?: boolean;
  release?: boolean;
  json?: boolean;
}

interface Outcome {
  report: object;
  notes: string[];
  counts: Record<string, Imported>;
}

export function restoreCommand(): Command {
  const otherCluster = new Option(
    '--other-cluster',
    'take a backup of a cluster with another name or key, without its manifest',
  );
  const release = new Option(
    '--release',
    'serve the store without waiting for another member, when none is left; needs no file',
  );
  return new Command('restore')
    .description(
      'add data to the store at DMP_DB_PATH or DMP_DATABASE_URL; its node may be running',
    )
    .argument('[file]', 'a backup, or - for standard input')
    .addOption(otherCluster.conflicts(['fromStock', 'tokensDb', 'tsigDb']))
    .addOption(release.conflicts(['fromStock', 'tokensDb', 'tsigDb']))
    .option('--from-stock <db>', "a stock dnsmesh node's database, in place of a backup")
    .option('--tokens-db <db>', 'its tokens, if they are not in <db>_tokens beside it')
    .option('--tsig-db <db>', 'its TSIG keys, if they are not in <db>_tsig beside it')
    .option('--json', 'print JSON')
    .action(restore);
}

async function restore(file: string | undefined, options: Options): Promise<void> {
  const { fromStock, tokensDb, tsigDb } = options;
  const { createLogger } = await import('../../runtime/log.ts');
  const runtime = { clock: systemClock, log: createLogger({ level: 'warn', format: 'text' }) };

  let outcome: Outcome;
  if (file === undefined && options.release) {
    outcome = { report: {}, notes: [], counts: {} };
  } else if (file === undefined && fromStock !== undefined) {
    outcome = await fromStockNode(fromStock, options, runtime);
  } else if (file !== undefined && (fromStock ?? tokensDb ?? tsigDb) === undefined) {
    outcome = await fromBackup(file, options, runtime);
  } else {
    throw new Error('give either a backup file, or --from-stock with its options');
  }
  if (options.release) outcome = await released(outcome, runtime);

  if (options.json) {
    printJson(outcome.report);
    return;
  }
  for (const note of outcome.notes) console.error(`Note: ${printable(note)}`);
  if (Object.keys(outcome.counts).length === 0) return;
  printTable(
    ['', 'FOUND', 'ADDED'],
    Object.entries(outcome.counts).map(([what, { found, added }]) => [
      what,
      `${found}`,
      `${added}`,
    ]),
  );
}

async function fromBackup(file: string, options: Options, runtime: Runtime): Promise<Outcome> {
  const { decodeBackup } = await import('../../node/backup/format.ts');
  const { readLines } = await import('../../node/backup/lines.ts');
  const { restoreBackup } = await import('../../node/backup/restore.ts');

  const config = { ...(await storeSettings()), otherCluster: options.otherCluster ?? false };
  const input = file === '-' ? process.stdin : createReadStream(file);
  const backup = await decodeBackup(readLines(input)).catch((cause: unknown) => {
    const name = file === '-' ? 'standard input (kubectl exec needs -i)' : file;
    throw new Error(`cannot restore ${name}: ${messageOf(cause)}. Nothing was changed`, { cause });
  });
  const report = await restoreBackup(backup, config, runtime);
  const { createdAt, ...counts } = report;
  return { report, counts, notes: [`the backup was made at ${createdAt}`] };
}

async function released({ report, notes, counts }: Outcome, runtime: Runtime): Promise<Outcome> {
  const { releaseStore } = await import('../../node/backup/restore.ts');

  const wasQuarantined = await releaseStore((await storeSettings()).database, runtime);
  const note = wasQuarantined
    ? 'the store is released; revoke and delete again what it may have missed'
    : 'the store was not quarantined';
  return { report: { ...report, released: wasQuarantined }, notes: [...notes, note], counts };
}

async function fromStockNode(path: string, options: Options, runtime: Runtime): Promise<Outcome> {
  const { importStock } = await import('../../node/backup/stock-import.ts');

  const paths = { records: path, tokens: options.tokensDb, tsig: options.tsigDb };
  const report = await importStock(paths, await storeSettings(), runtime);
  const { records, tokens, tsigKeys, notes } = report;
  return { report, notes, counts: { records, tokens, 'TSIG keys': tsigKeys } };
}
