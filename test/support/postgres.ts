// Global set-up: one real PostgreSQL server for the run, in which each test takes its own schema.
import { type ChildProcess, execFileSync, spawn } from 'node:child_process';
import { once } from 'node:events';
import { chownSync, existsSync, mkdtempSync, readdirSync, rmSync, writeFileSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { delimiter, join } from 'node:path';
import { setTimeout } from 'node:timers/promises';
import pg from 'pg';
import type { TestProject } from 'vitest/node';
import { freePort } from './ports.ts';

declare module 'vitest' {
  interface ProvidedContext {
    postgresUrl: string | undefined;
  }
}

const DEBIAN = '/usr/lib/postgresql';
const WAIT_MS = 30_000;

/** PostgreSQL and PgBouncer refuse to run as root. */
export const nobody = process.getuid?.() === 0 ? { uid: 65534, gid: 65534 } : undefined;

function findPrograms() {
  const releases = existsSync(DEBIAN) ? readdirSync(DEBIAN).sort().reverse() : [];
  const folders = [
    ...releases.map((release) => join(DEBIAN, release, 'bin')),
    ...(process.env.PATH ?? '').split(delimiter),
  ];
  return folders.find((folder) => existsSync(join(folder, 'initdb')));
}

interface ServerOptions {
  /** Files for its data folder, by name. */
  files?: Record<string, string | Buffer>;
  settings?: string[];
}

/** Runs SQL on a connection of its own, and gives the rows. */
export async function sql(url: string, text: string) {
  const client = new pg.Client(url);
  await client.connect();
  try {
    return (await client.query(text)).rows;
  } finally {
    await client.end();
  }
}

/** Vitest's own polling cannot be imported into a global set-up. */
async function until(url: string, condition: string) {
  const deadline = performance.now() + WAIT_MS;
  while (!(await sql(url, `select ${condition} as holds`))[0].holds) {
    if (performance.now() > deadline) throw new Error(`timed out waiting for ${condition}`);
    await setTimeout(20);
  }
}

/** A server of the caller's own, which it must remove. */
export function createPostgres(options: ServerOptions = {}) {
  return createServer(['initdb', '-U', 'dmp', '-A', 'trust', '-E', 'UTF8'], options);
}

/** A streaming standby of a server from `createPostgres`. The caller must remove it. */
export async function createStandby(primary: { url: string }, options: ServerOptions = {}) {
  const copy = ['pg_basebackup', '-d', primary.url, '--checkpoint=fast', '--write-recovery-conf'];
  const standby = await createServer(copy, options);
  const { url } = standby;

  async function follow(source: string) {
    await sql(url, `alter system set primary_conninfo = '${source}'`);
    await sql(url, 'select pg_reload_conf()');
  }

  return {
    ...standby,
    /** Resolves once the standby has replayed all that the primary has committed. */
    async catchUp() {
      const [{ lsn }] = await sql(primary.url, 'select pg_current_wal_flush_lsn() as lsn');
      await until(url, `pg_last_wal_replay_lsn() >= '${lsn}'`);
    },
    /** Ends replication. What the primary commits from now on is lost in a promotion. */
    async cut() {
      await follow('');
      await until(url, 'not exists (select from pg_stat_wal_receiver)');
    },
    resume: () => follow(primary.url),
    /** Resolves once the standby takes writes. */
    async promote() {
      await sql(url, 'select pg_promote(wait => false)');
      await until(url, 'not pg_is_in_recovery()');
    },
  };
}

/** Starts a server on the data folder that the given program fills. */
async function createServer(
  [program, ...flags]: string[],
  { files = {}, settings = [] }: ServerOptions,
) {
  const programs = findPrograms();
  const folder = mkdtempSync(join(tmpdir(), 'dmp-postgres-'));
  if (nobody) chownSync(folder, nobody.uid, nobody.gid);
  const options = { ...nobody, cwd: folder, env: { LC_ALL: 'C' } };
  execFileSync(join(programs, program), ['-D', folder, '--no-sync', ...flags], options);

  const port = await freePort();
  const args = ['-D', folder, '-h', '127.0.0.1', '-p', String(port), '-k', ''];
  args.push(...settings.flatMap((setting) => ['-c', setting]));
  let server: ChildProcess | undefined;

  function write(contents: ServerOptions['files']) {
    for (const [name, content] of Object.entries(contents)) {
      writeFileSync(join(folder, name), content, { mode: 0o600 });
      if (nobody) chownSync(join(folder, name), nobody.uid, nobody.gid);
    }
  }

  function start() {
    server = spawn(join(programs, 'postgres'), args, options);
    return new Promise<void>((resolve, reject) => {
      let log = '';
      server.once('exit', () => reject(new Error(`PostgreSQL did not start:\n${log}`)));
      server.stderr.on('data', (chunk) => {
        log = `${log}${chunk}`.slice(-4000);
        if (/ready to accept (read.only )?connections/.test(log)) resolve();
      });
    });
  }

  async function stop() {
    if (server?.kill('SIGINT')) await once(server, 'exit');
    server = undefined;
  }

  async function remove() {
    await stop();
    rmSync(folder, { recursive: true, force: true });
  }

  write(files);
  await start();
  return { port, url: `postgres://dmp@127.0.0.1:${port}/postgres`, write, start, stop, remove };
}

export default async function startPostgres(project: TestProject) {
  if (!findPrograms()) return undefined;
  const { url, remove } = await createPostgres();
  project.provide('postgresUrl', url);
  return remove;
}
