// The commands that `make demo` prints, run as they stand.
import { dirname } from 'node:path';
import { expect, it } from 'vitest';
import { run } from '../support/cli.ts';
import { scratchFolder } from '../support/scratch.ts';
import { describeWithStock, stockProgram } from '../support/stock.ts';
import { EXAMPLE, startUp, workspace } from '../support/up.ts';

const DELIVERED = /^from [0-9a-f]{16}\.\.\.\n {2}ts=\d+\n {2}Hello, Bob$/m;

describeWithStock('the demo', () => {
  it('sends a first message when pasted in another folder, and when pasted again', async () => {
    const { output } = await startUp(workspace(EXAMPLE, "Ann's state").args);
    await expect.poll(() => output.stdout).toContain('recv\n');
    const [, commands] = output.stdout.split(/^To send a first message.*\n/m);

    const cwd = scratchFolder();
    const env = { HOME: cwd, PATH: `${dirname(stockProgram('dnsmesh'))}:${process.env.PATH}` };
    const first = await run('sh', ['-e'], { input: commands, cwd, env });
    expect(first).toMatchObject({ code: 0, stdout: expect.stringMatching(DELIVERED) });
    // A second provider would be the client's built-in, public one.
    expect(first.stdout).toContain('(+ 1/1 claim publishes)');

    // This time `init` finds the users there, and says so.
    const second = await run('sh', [], { input: commands, cwd, env });
    expect(second).toMatchObject({ code: 0, stdout: expect.stringMatching(DELIVERED) });
  });
});
