// `npm install` as a user runs it, outside the checkout, with dependencies from npm's registry.
import { execFile } from 'node:child_process';
import {
  cpSync,
  existsSync,
  mkdirSync,
  mkdtempSync,
  readFileSync,
  rmSync,
  symlinkSync,
  writeFileSync,
} from 'node:fs';
import { tmpdir } from 'node:os';
import { join, resolve } from 'node:path';
import { promisify } from 'node:util';
import { afterAll, beforeAll, expect, it } from 'vitest';
import { VERSION } from '../../protocol/version.ts';
import { run } from '../support/cli.ts';
import { scratchFolder } from '../support/scratch.ts';
import { startUp, workspace } from '../support/up.ts';

const root = mkdtempSync(join(tmpdir(), 'dmp-install-'));
const repository = join(root, 'repository');
const tarball = join(root, `dmp-operator-${VERSION}.tgz`);
let packedHash: string;

const env = {
  // npx leaves this checkout's settings and programs in the environment.
  ...Object.fromEntries(Object.entries(process.env).filter(([name]) => !name.startsWith('npm_'))),
  PATH: process.env.PATH.replace(/[^:]*node_modules\/\.bin:/g, ''),
  // SQLite is compiled and not downloaded, and takes a tenth of the time unoptimised.
  npm_config_build_from_source: 'true',
  CFLAGS: '-O0',
  CXXFLAGS: '-O0',
};

async function inFolder(cwd: string, program: string, ...args: string[]) {
  return (await promisify(execFile)(program, args, { cwd, env })).stdout.trim();
}

/** The working tree as a commit would hold it. */
async function commitCopy() {
  const listed = ['ls-files', '--cached', '--others', '--exclude-standard'];
  for (const file of (await inFolder('.', 'git', ...listed)).split('\n').filter(existsSync)) {
    cpSync(file, join(repository, file));
  }
  const author = ['-c', 'user.name=test', '-c', 'user.email=test@example.com'];
  await inFolder(repository, 'git', 'init');
  await inFolder(repository, 'git', 'add', '.');
  await inFolder(repository, 'git', ...author, 'commit', '--no-gpg-sign', '--message=Copy');
}

function newProject() {
  const folder = scratchFolder();
  writeFileSync(join(folder, 'package.json'), JSON.stringify({ private: true }));
  const modules = join(folder, 'node_modules');
  return { folder, dmp: join(modules, '.bin/dmp'), installed: join(modules, 'dmp-operator') };
}

function copyOfExample(installed: string) {
  return workspace(readFileSync(join(installed, 'examples/cluster.yaml'), 'utf8'));
}

async function expectWorking({ dmp, installed }: { dmp: string; installed: string }) {
  expect(await inFolder(root, dmp, 'build-hash')).toBe(packedHash);
  const { nodes, key, child, closed } = await startUp(copyOfExample(installed).args, [dmp]);
  expect(nodes()).toHaveLength(3);

  const source = ['--server', nodes()[2].dns, '--key', key, '--json'];
  const manifest = await inFolder(root, dmp, 'manifest', 'fetch', 'mesh.example.com', ...source);
  expect(JSON.parse(manifest).nodes).toHaveLength(3);
  child.kill('SIGINT');
  expect(await closed).toEqual([0, null]);
}

beforeAll(async () => {
  await commitCopy();
  symlinkSync(resolve('node_modules'), join(repository, 'node_modules'));
  // What an earlier build left behind must not be packed, where it would change the build's hash.
  mkdirSync(join(repository, 'dist/node'), { recursive: true });
  writeFileSync(join(repository, 'dist/node/removed.js'), '');
  await inFolder(repository, 'npm', 'pack', '--pack-destination', root);
  packedHash = await inFolder(repository, process.execPath, 'dist/cli/dmp.cjs', 'build-hash');
});

afterAll(() => rmSync(root, { recursive: true, force: true }));

it('installs the tarball globally', async () => {
  const prefix = scratchFolder();
  await inFolder(root, 'npm', 'install', '--global', '--prefix', prefix, tarball);
  const installed = join(prefix, 'lib/node_modules/dmp-operator');
  expect(existsSync(join(installed, 'LICENSE'))).toBe(true);
  expect(existsSync(join(installed, 'dist/node/removed.js'))).toBe(false);
  await expectWorking({ dmp: join(prefix, 'bin/dmp'), installed });
});

it('installs from a git URL, and gives the same build', async () => {
  const project = newProject();
  await inFolder(project.folder, 'npm', 'install', `git+file://${repository}`);
  await expectWorking(project);
});

it('names commands that mend an install whose scripts did not run', async () => {
  const project = newProject();
  writeFileSync(join(project.folder, '.npmrc'), 'ignore-scripts=true\nstrict-allow-scripts=true\n');
  await inFolder(project.folder, 'npm', 'install', tarball);

  const { args } = copyOfExample(project.installed);
  const { code, stderr } = await run(project.dmp, [...args, '--stop-after', '1m']);
  expect({ code, stderr }).toEqual({ code: 1, stderr: expect.stringContaining('is not built') });
  for (const [, command] of stderr.matchAll(/`npm (.*?)`/g)) {
    await inFolder(project.folder, 'npm', ...command.split(' '));
  }
  await expectWorking(project);
});
