import { readdir, readFile } from 'node:fs/promises';
import { join, sep } from 'node:path';
import { fileURLToPath } from 'node:url';
import { sha256Hex } from '../protocol/hash.ts';

/** What both the package and the image hold. */
const FOLDERS = ['cli', 'directory', 'node', 'operator', 'protocol'];
const CODE = /(?<!\.d)\.c?[jt]s$/;

let installed: Promise<string> | undefined;

/** The hash of the code that this process was started from. It is computed once. */
export function buildHash(): Promise<string> {
  installed ??= hashOfCode(fileURLToPath(new URL('..', import.meta.url))).catch(
    (error: unknown) => {
      installed = undefined;
      throw error;
    },
  );
  return installed;
}

/** Only relative paths and content count, so it is the same wherever the code is installed. */
export async function hashOfCode(root: string): Promise<string> {
  const lines: string[] = [];
  for (const folder of FOLDERS) {
    const names = await readdir(join(root, folder), { recursive: true });
    for (const name of names.filter((candidate) => CODE.test(candidate))) {
      const content = await readFile(join(root, folder, name));
      lines.push(`${folder}/${name.replaceAll(sep, '/')}:${sha256Hex(content)}`);
    }
  }
  return sha256Hex(lines.sort().join('\n'));
}
