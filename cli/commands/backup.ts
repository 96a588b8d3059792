import { Command } from 'commander';
import { createWriteStream, existsSync, fchmodSync, fstatSync } from 'node:fs';
import { rename, rm } from 'node:fs/promises';
import { Socket } from 'node:net';
import { pipeline } from 'node:stream/promises';
import { setTimeout } from 'node:timers/promises';
import { messageOf } from '../../protocol/parsed.ts';
import { cleanUpAfterError } from '../../runtime/cleanup.ts';
import { systemClock } from '../../runtime/clock.ts';
import { storeSettings } from '../settings.ts';

/** A backup holds TSIG secrets. */
const PRIVATE = 0o600;
/** In a pod, a reader that takes 2 MB a second gets the whole backup. */
const SLOW_READER_BYTES_PER_MS = 2000;
const MIN_LINGER_MS = 2000;
const MAX_LINGER_MS = 60_000;

export function backupCommand(): Command {
  return new Command('backup')
    .description('copy the store at DMP_DB_PATH or DMP_DATABASE_URL; its node may be running')
    .argument('[file]', 'a new file, or - for standard output', '-')
    .action(backup);
}

async function backup(file: string): Promise<void> {
  if (file === '-' && process.stdout.isTTY) {
    throw new Error(
      'a backup holds secrets: name a file, or redirect it (kubectl exec without -t)',
    );
  }
  if (file !== '-' && existsSync(file)) throw new Error(`${file} exists, and is left as it is`);

  const { backUp } = await import('../../node/backup/backup.ts');
  const { createLogger } = await import('../../runtime/log.ts');

  const write = (text: AsyncIterable<string>): Promise<void> =>
    (file === '-' ? writeToOutput(text) : writeToFile(text, file)).catch((cause: unknown) => {
      throw new Error(`the backup is not complete: ${messageOf(cause)}`, { cause });
    });
  const { database } = await storeSettings();
  const runtime = { clock: systemClock, log: createLogger({ level: 'warn', format: 'text' }) };
  const { records, credentials, heartbeats, damaged } = await backUp(database, write, runtime);
  console.error(
    `Backed up. Records: ${records}, credentials: ${credentials}, heartbeats: ${heartbeats}.`,
  );
  if (damaged > 0) console.error(`Left out, as they do not match their hashes: ${damaged} rows.`);
  if (file === '-' && mayBeUnderKubectl()) await linger(process.stdout.bytesWritten);
}

/** Every pod has this variable, and `kubectl exec` gives a command a pipe, which is a Socket. */
function mayBeUnderKubectl(): boolean {
  return 'KUBERNETES_SERVICE_HOST' in process.env && process.stdout instanceof Socket;
}

/**
 * Once a command exits, `kubectl exec` can drop the megabytes still in flight, and report success:
 * https://github.com/kubernetes/kubernetes/issues/124571. Nothing tells us when they have arrived,
 * and the buffers on the way can hold a whole backup, so the wait follows from its size.
 */
function linger(bytes: number): Promise<void> {
  const readingMs = bytes / SLOW_READER_BYTES_PER_MS;
  return setTimeout(Math.min(MIN_LINGER_MS + readingMs, MAX_LINGER_MS));
}

async function writeToOutput(text: AsyncIterable<string>): Promise<void> {
  const { fd } = process.stdout;
  const target = fstatSync(fd);
  if (target.isFile() && target.uid === process.getuid?.()) fchmodSync(fd, PRIVATE);
  await pipeline(text, process.stdout);
}

/** The name appears only once the whole backup is on disk. */
async function writeToFile(text: AsyncIterable<string>, file: string): Promise<void> {
  const partial = `${file}.${process.pid}.partial`;
  try {
    await pipeline(text, createWriteStream(partial, { flags: 'wx', mode: PRIVATE, flush: true }));
    await rename(partial, file);
  } catch (error) {
    await cleanUpAfterError(() => rm(partial));
    throw error;
  }
}
