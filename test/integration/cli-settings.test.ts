// The commands that share the node's variables.
import { expect, it } from 'vitest';
import { dmp } from '../support/cli.ts';
import { nodeEnv, OPERATOR_TOKEN, start } from '../support/node.ts';
import { scratchFile } from '../support/scratch.ts';

it.each(['token list', 'backup'])(
  'dmp %s reads them as an env file from Windows leaves them, and names a misspelt one',
  async (command) => {
    const node = await start(nodeEnv());
    const env = {
      DMP_DB_PATH: `"${node.env.DMP_DB_PATH}"\r`,
      DMP_HTTP_PORT: `"${node.env.DMP_HTTP_PORT}"\r`,
      DMP_OPERATOR_TOKEN_FILE: scratchFile(Buffer.from(`\ufeff${OPERATOR_TOKEN}\r\n`, 'utf16le')),
      DMP_DB_PTAH: 'elsewhere',
    };
    expect(await dmp(command.split(' '), { env })).toMatchObject({
      code: 0,
      stderr: expect.stringContaining('DMP_DB_PTAH is unknown; did you mean DMP_DB_PATH?'),
    });
  },
);
