import { spawn } from 'node:child_process';
import { once } from 'node:events';
import { text } from 'node:stream/consumers';
import { fileURLToPath } from 'node:url';

export const DMP = fileURLToPath(new URL('../../dist/cli/dmp.cjs', import.meta.url));

export interface RunOptions {
  env?: Record<string, string>;
  input?: string;
  cwd?: string;
}

/** Runs a program to its end. It sees none of the caller's variables but PATH. */
export async function run(program: string, args: string[], { env, input, cwd }: RunOptions = {}) {
  const child = spawn(program, args, {
    env: { PATH: process.env.PATH, ...env },
    cwd,
    timeout: 200_000,
  });
  // A program that reads no input may be gone before it is written.
  child.stdin.on('error', () => undefined).end(input);
  const [stdout, stderr, [code]] = await Promise.all([
    text(child.stdout),
    text(child.stderr),
    once(child, 'close'),
  ]);
  return { code: code as number | null, stdout, stderr };
}

export function dmp(args: string[], options?: RunOptions) {
  return run(process.execPath, [DMP, ...args], options);
}
