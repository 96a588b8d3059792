import { readFile } from 'node:fs/promises';
import { buffer } from 'node:stream/consumers';
import { KEY_FILE_PROBLEMS, parseKeyFile } from '../protocol/key-file.ts';
import type { SigningKey } from '../protocol/keys.ts';
import { messageOf } from '../protocol/parsed.ts';
import { decodeText, soleLine } from '../protocol/text.ts';

/** `-` is standard input. `what` names the file's role in an error. */
async function readBytes(path: string, what: string): Promise<Buffer> {
  try {
    return path === '-' ? await buffer(process.stdin) : await readFile(path);
  } catch (error) {
    throw new Error(`cannot read ${what} ${path}: ${messageOf(error)}`, { cause: error });
  }
}

export async function readTextFile(path: string, what: string): Promise<string> {
  return decodeText(await readBytes(path, what));
}

export async function readKeyFile(path: string): Promise<SigningKey> {
  const key = parseKeyFile(await readBytes(path, 'the key file'));
  if (!key.ok) throw new Error(`${path} is not a key file: ${KEY_FILE_PROBLEMS[key.reason]}`);
  return key.value;
}

export async function readTokenFile(path: string): Promise<string> {
  const token = soleLine(await readTextFile(path, 'the token file'));
  if (token === undefined) throw new Error(`${path} must hold one line: the operator token`);
  return token;
}
