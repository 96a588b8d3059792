import { readFileSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { workspace } from '../support/up.ts';

/** Gives the workspace's own ports to the nodes that this YAML has. */
export function workspaceFor(yaml: string, ...names: string[]) {
  const made = workspace(yaml);
  const file = join(made.state, 'port-offsets.json');
  const offsets = Object.values(JSON.parse(readFileSync(file, 'utf8')));
  writeFileSync(
    file,
    JSON.stringify(Object.fromEntries(names.map((name, at) => [name, offsets[at]]))),
  );
  return made;
}
