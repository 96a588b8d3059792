// Release 0.1.0 as a real process. It is compiled once, and runs on this checkout's dependencies.
import {
  cpSync,
  existsSync,
  mkdirSync,
  mkdtempSync,
  renameSync,
  rmSync,
  symlinkSync,
} from 'node:fs';
import { homedir } from 'node:os';
import { join, resolve } from 'node:path';
import { expect } from 'vitest';
import { RELEASED, unpackReleased } from '../e2e/release.ts';
import { run } from './cli.ts';
import { type Env, spawnServer } from './node.ts';
import { scratchFolder } from './scratch.ts';

const CACHE = join(
  process.env.XDG_CACHE_HOME || join(homedir(), '.cache'),
  'dmp-operator/released',
);
const BUILT = join(CACHE, RELEASED);

function linkDependencies(folder: string) {
  symlinkSync(resolve('node_modules'), join(folder, 'node_modules'));
}

async function build() {
  const source = scratchFolder();
  await unpackReleased(source);
  linkDependencies(source);
  mkdirSync(CACHE, { recursive: true });
  const partial = mkdtempSync(`${BUILT}.partial-`);
  try {
    const flags = ['--noCheck', '--declaration', 'false', '--outDir', join(partial, 'dist')];
    const tsc = ['node_modules/typescript/bin/tsc', '--project', source, ...flags];
    expect(await run(process.execPath, tsc)).toMatchObject({ code: 0 });
    cpSync(join(source, 'package.json'), join(partial, 'package.json'));
    // Another run may have finished first.
    if (!existsSync(BUILT)) renameSync(partial, BUILT);
  } finally {
    rmSync(partial, { recursive: true, force: true });
  }
}

export async function spawnReleased(env: Env) {
  if (!existsSync(BUILT)) await build();
  // Checkouts share the cache, so the link to this one's dependencies goes beside a copy.
  const folder = scratchFolder();
  cpSync(BUILT, folder, { recursive: true });
  linkDependencies(folder);
  return spawnServer(process.execPath, [join(folder, 'dist/cli/dmp.cjs'), 'node'], env);
}
