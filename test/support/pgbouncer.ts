import { spawn } from 'node:child_process';
import { once } from 'node:events';
import { chmodSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { expect, inject, onTestFinished } from 'vitest';
import { missingProgram } from './needs.ts';
import { freePort } from './ports.ts';
import { nobody } from './postgres.ts';
import { missingPostgres, replaceFile, scratchFolder } from './scratch.ts';
import { unpacked } from './unpacked.ts';

const { program, env } = unpacked('pgbouncer', 'pgbouncer');

export const missingPgBouncer = () => missingPostgres() ?? missingProgram(program);

type Settings = Record<string, string | number>;

/** Puts PgBouncer before the run's PostgreSQL until the test ends, with defaults but for `settings`. */
export async function startPgBouncer(settings: Settings = {}) {
  const port = await freePort();
  const folder = scratchFolder();
  // It reads its settings again after it has given up root.
  chmodSync(folder, 0o755);
  const [ini, users] = [join(folder, 'pgbouncer.ini'), join(folder, 'users')];
  writeFileSync(users, '"dmp" "hunter2"\n');

  function configure(given: Settings) {
    const all = {
      listen_addr: '127.0.0.1',
      listen_port: port,
      unix_socket_dir: '',
      auth_type: 'trust',
      auth_file: users,
      ...(nobody && { user: 'nobody' }),
      ...given,
    };
    const lines = [
      '[databases]',
      `postgres = host=127.0.0.1 port=${new URL(inject('postgresUrl')).port}`,
      '[pgbouncer]',
      ...Object.entries(all).map(([name, value]) => `${name} = ${value}`),
    ];
    replaceFile(ini, `${lines.join('\n')}\n`);
  }

  configure(settings);
  const server = spawn(program, [ini], { env, stdio: ['ignore', 'ignore', 'pipe'] });
  let log = '';
  server.stderr.on('data', (chunk) => (log += chunk));
  const exited = once(server, 'close');
  onTestFinished(async () => {
    server.kill('SIGKILL');
    await exited;
  });
  await expect.poll(() => log).toContain('process up');

  return {
    url: `postgres://dmp:hunter2@127.0.0.1:${port}/postgres`,
    /** Applies other settings, and keeps its clients connected. */
    reload(given: Settings) {
      configure(given);
      server.kill('SIGHUP');
    },
  };
}
