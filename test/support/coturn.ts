import { spawn } from 'node:child_process';
import { once } from 'node:events';
import { onTestFinished } from 'vitest';
import { missingProgram } from './needs.ts';
import { freePort } from './ports.ts';
import { scratchFolder } from './scratch.ts';
import { unpacked } from './unpacked.ts';

const { program, env } = unpacked('coturn', 'turnserver');

export const missingCoturn = () => missingProgram(program);

/** Starts a STUN server on loopback, until the test ends. Gives its `host:port`. */
export async function startCoturn() {
  const port = await freePort();
  const folder = scratchFolder();
  const args = [
    ...['-n', '--stun-only', '--no-cli', '--no-tcp', '--no-tls', '--no-dtls', '--no-rfc5780'],
    ...['--listening-ip=127.0.0.1', '--relay-ip=127.0.0.1', `--listening-port=${port}`],
    ...[`--pidfile=${folder}/pid`, `--db=${folder}/db`, '--log-file=stdout'],
  ];
  const server = spawn(program, args, { env, stdio: 'ignore' });
  const exited = once(server, 'close');
  onTestFinished(async () => {
    server.kill('SIGKILL');
    await exited;
  });
  return `127.0.0.1:${port}`;
}
