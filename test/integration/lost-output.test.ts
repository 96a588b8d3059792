// The commands that run until they are stopped, when their output or their terminal goes away.
import { execFileSync, spawn, type StdioOptions } from 'node:child_process';
import { once } from 'node:events';
import { closeSync, constants, existsSync, openSync, readFileSync, writeSync } from 'node:fs';
import { join } from 'node:path';
import { expect, it, onTestFinished } from 'vitest';
import { DMP } from '../support/cli.ts';
import { describeUnless, missingProgram } from '../support/needs.ts';
import { type Env, NodeClient, nodeEnv } from '../support/node.ts';
import { freePort } from '../support/ports.ts';
import { scratchFile, scratchFolder } from '../support/scratch.ts';
import { httpServer } from '../support/servers.ts';
import { workspace } from '../support/up.ts';
import { seedOf } from '../support/wires.ts';

const SOLO = 'apiVersion: dmp.mesh/v1alpha1\nkind: DmpNode\nmetadata: {name: solo}\nspec: {}\n';
const CTRL_S = '\x13';

function launch([program, ...args]: string[], env: Env, stdio: StdioOptions = 'pipe') {
  const child = spawn(program, args, { env: { PATH: process.env.PATH, ...env }, stdio });
  const exited = once(child, 'exit').then(([code, signal]) => code ?? signal);
  onTestFinished(async () => {
    child.kill('SIGKILL');
    await exited;
  });
  return Object.assign(child, { exited });
}

const statusAt = (url: string) =>
  fetch(url, { signal: AbortSignal.timeout(2000) }).then(({ status }) => status, String);

/** Each gives a command that writes as it starts, and a URL that answers while it runs. */
const COMMANDS = {
  async node() {
    const env = await nodeEnv();
    return { args: ['node'], env, url: `http://127.0.0.1:${env.DMP_ADMIN_PORT}/readyz` };
  },
  async operator() {
    const config = {
      clusters: [{ name: 'a', cluster: { server: `https://127.0.0.1:${await freePort()}` } }],
      users: [{ name: 'a', user: { token: 'token' } }],
      contexts: [{ name: 'a', context: { cluster: 'a', user: 'a' } }],
      'current-context': 'a',
    };
    const port = await freePort();
    return {
      args: ['operator', '--node-image=dmp', `--port=${port}`],
      env: { KUBECONFIG: scratchFile(JSON.stringify(config)) },
      url: `http://127.0.0.1:${port}/healthz`,
    };
  },
  async directory() {
    const address = `127.0.0.1:${await freePort()}`;
    const key = scratchFile(seedOf('directory').toString('hex'));
    const args = ['directory', '--key', key, '--out', scratchFolder(), '--every', '1m'];
    args.push('--seed', (await httpServer()).url, '--listen', address);
    return { args, env: {}, url: `http://${address}/healthz` };
  },
};

/** A pipe that is full, and whose reader never reads. */
function fullPipe() {
  const path = join(scratchFolder(), 'pipe');
  execFileSync('mkfifo', [path]);
  const fd = openSync(path, constants.O_RDWR | constants.O_NONBLOCK);
  expect(() => {
    for (;;) writeSync(fd, Buffer.alloc(4096));
  }).toThrow('EAGAIN');
  return fd;
}

const OUTPUTS = {
  'has no reader': () => 'pipe' as const,
  'is never read': fullPipe,
  'is on a full disk': () => openSync('/dev/full', 'w'),
};

it.each([
  ['node', 'has no reader'],
  ['node', 'is never read'],
  ['operator', 'has no reader'],
  ['directory', 'is on a full disk'],
] as const)('dmp %s, whose output %s, outlasts that and SIGHUP, and stops', async (name, fate) => {
  const { args, env, url } = await COMMANDS[name]();
  const output = OUTPUTS[fate]();
  const child = launch([process.execPath, DMP, ...args], env, ['ignore', output, output]);
  child.stdout?.destroy();
  child.stderr?.destroy();
  if (output !== 'pipe') closeSync(output);

  await expect
    .poll(() => child.exitCode ?? statusAt(url), { timeout: 60_000 })
    .toBeTypeOf('number');
  expect(child.exitCode).toBeNull();
  child.kill('SIGHUP');
  expect(await statusAt(url)).toBeTypeOf('number');
  child.kill('SIGTERM');
  await expect.poll(() => child.exitCode ?? child.signalCode).toBe(0);
});

describeUnless(missingProgram('script', 'nohup'), 'in a terminal', () => {
  /** The shell outlasts the terminal, to pass on its SIGHUP as a login shell does and note the exit. */
  async function inTerminal(command: string[], env: Env) {
    const folder = scratchFolder();
    const [pidFile, exitFile] = [join(folder, 'pid'), join(folder, 'exit')];
    const shell = `
      cd ${folder}
      trap 'kill -HUP $pid; echo > hung-up' HUP
      ${command.join(' ')} < /dev/tty & pid=$!
      echo $pid > pid.new; mv pid.new pid
      while wait $pid; code=$?; kill -0 $pid 2> /dev/null; do :; done
      echo $code > exit`;
    const terminal = launch(['script', '-qfc', shell, '/dev/null'], { ...env, SHELL: '/bin/bash' });
    let screen = '';
    terminal.stdout.on('data', (chunk) => (screen += chunk));
    await expect.poll(() => existsSync(pidFile)).toBe(true);
    const pid = Number(readFileSync(pidFile, 'utf8'));
    const exitCode = () =>
      existsSync(exitFile) ? readFileSync(exitFile, 'utf8').trim() : 'running';
    onTestFinished(() => void (exitCode() === 'running' && process.kill(pid, 'SIGKILL')));

    async function close() {
      terminal.kill('SIGKILL');
      await expect.poll(() => existsSync(join(folder, 'hung-up'))).toBe(true);
    }
    const shown = () =>
      screen +
      (existsSync(join(folder, 'nohup.out')) ? readFileSync(join(folder, 'nohup.out')) : '');
    return { pid, exitCode, close, shown, type: (keys: string) => terminal.stdin.write(keys) };
  }

  it('a node serves on after Ctrl-S, and after the terminal has closed', async () => {
    const node = new NodeClient(await nodeEnv());
    const terminal = await inTerminal([process.execPath, DMP, 'node'], node.env);
    terminal.type(CTRL_S);
    await expect.poll(() => statusAt(`${node.url}/health`)).toBe(200);
    expect(await node.put('a.mesh.test', 'x')).toBe(201);
    expect(terminal.shown()).toBe('');

    await terminal.close();
    expect(await node.put('a.mesh.test', 'y')).toBe(201);
    process.kill(terminal.pid, 'SIGTERM');
    await expect.poll(terminal.exitCode).toBe('0');
  });

  async function upInTerminal(...runner: string[]) {
    const { args, state } = workspace(SOLO);
    const command = [...runner, process.execPath, DMP, ...args, '--stop-after', '2m'];
    const terminal = await inTerminal(command, {});
    await expect.poll(terminal.shown).toContain('/metrics');
    const [, url, pid] = /^solo +(http:\S+) .* (\d+)\s*$/m.exec(terminal.shown());
    return {
      ...terminal,
      health: `${url}/health`,
      nodePid: Number(pid),
      lock: join(state, 'lock'),
    };
  }

  it('dmp up stops its nodes and frees its folder when the terminal closes', async () => {
    const up = await upInTerminal();
    await up.close();
    await expect.poll(up.exitCode).toBe('0');
    expect([existsSync(up.lock), await statusAt(up.health)]).toEqual([
      false,
      expect.stringContaining('fetch failed'),
    ]);
  });

  it('dmp up runs on under nohup', async () => {
    const up = await upInTerminal('nohup');
    await up.close();
    // Only a running `dmp up` starts the node again.
    process.kill(up.nodePid, 'SIGKILL');
    await expect.poll(up.shown).toContain('starting it again');
    process.kill(up.pid, 'SIGTERM');
    await expect.poll(up.exitCode).toBe('0');
  });
});
