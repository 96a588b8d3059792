// Global set-up: one real PostgreSQL server for the run, in which each test takes its own schema.
import { type ChildProcess, execFileSync, spawn } from 'node:child_process';
import { once } from 'node:events';
import { chownSync, existsSync, mkdtempSync, readdirSync, rmSync, writeFileSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { delimiter, join } from 'node:path';
import type { TestProject } from 'vitest/node';
import { freePort } from './ports.ts';

declare module 'vitest' {
  interface ProvidedContext {
    postgresUrl: string | undefined;
  }
}

const DEBIAN = '/usr/lib/postgresql';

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

/** A server of the caller's own, which it must remove. */
export async function createPostgres({ files = {}, settings = [] }: ServerOptions = {}) {
  const programs = findPrograms();
  const folder = mkdtempSync(join(tmpdir(), 'dmp-postgres-'));
  // PostgreSQL refuses to run as root.
  const nobody = process.getuid?.() === 0 ? { uid: 65534, gid: 65534 } : undefined;
  if (nobody) chownSync(folder, nobody.uid, nobody.gid);
  const options = { ...nobody, cwd: folder, env: { LC_ALL: 'C' } };
  const init = ['-D', folder, '-U', 'dmp', '-A', 'trust', '-E', 'UTF8', '--no-sync'];
  execFileSync(join(programs, 'initdb'), init, options);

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
        if (log.includes('ready to accept connections')) resolve();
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
