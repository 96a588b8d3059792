// The `dmp` command. Most of start-up is loading code, so it loads only the subcommand that runs.

import { Command } from 'commander';
import { messageOf } from '../protocol/parsed.ts';
import { VERSION } from '../protocol/version.ts';
import { abandonUnreadOutput, surviveOutputErrors } from './process.ts';

const COMMANDS: Record<string, () => Promise<Command>> = {
  up: async () => (await import('./commands/up.ts')).upCommand(),
  node: async () => (await import('./commands/node.ts')).nodeCommand(),
  operator: async () => (await import('./commands/operator.ts')).operatorCommand(),
  keygen: async () => (await import('./commands/keygen.ts')).keygenCommand(),
  manifest: async () => (await import('./commands/manifest.ts')).manifestCommand(),
  cert: async () => (await import('./commands/cert.ts')).certCommand(),
  nodes: async () => (await import('./commands/nodes.ts')).nodesCommand(),
  'build-hash': async () => (await import('./commands/node.ts')).buildHashCommand(),
  directory: async () => (await import('./commands/directory.ts')).directoryCommand(),
  dht: async () => (await import('./commands/dht.ts')).dhtCommand(),
  doctor: async () => (await import('./commands/doctor.ts')).doctorCommand(),
  token: async () => (await import('./commands/token.ts')).tokenCommand(),
  backup: async () => (await import('./commands/backup.ts')).backupCommand(),
  restore: async () => (await import('./commands/restore.ts')).restoreCommand(),
};

const program = new Command('dmp')
  .description('Run and inspect nodes of DMP, the DNS Mesh Protocol')
  .version(VERSION);

// Only the help, and the hint for a misspelt command, need every command.
const named = Object.entries(COMMANDS).find(([name]) => name === process.argv[2]);
for (const load of named ? [named[1]] : Object.values(COMMANDS)) program.addCommand(await load());

surviveOutputErrors();
try {
  await program.parseAsync();
} catch (error) {
  console.error(`dmp: ${messageOf(error)}`);
  process.exitCode = 1;
}
abandonUnreadOutput();
