// Calls to a node's routes that take the operator token.
import type { Command } from 'commander';
import { isString, messageOf } from '../protocol/parsed.ts';
import { contentLines } from '../protocol/text.ts';
import { originArgument } from './arguments.ts';
import { readTextFile } from './files.ts';
import { printable } from './output.ts';

export interface NodeOptions {
  node?: string;
  tokenFile?: string;
  json?: boolean;
}

export type Json = Record<string, unknown>;

/** `which` says what node the command may be put to. */
export function withNodeOptions(command: Command, which: string): Command {
  return command
    .option('--node <url>', `${which} (default: this machine, at DMP_HTTP_PORT)`, originArgument)
    .option('--token-file <file>', 'the operator token (default: DMP_OPERATOR_TOKEN)')
    .option('--json', 'print JSON');
}

export function textOf(value: unknown): string {
  return isString(value) ? printable(value) : '';
}

export async function callNode(
  options: NodeOptions,
  method: string,
  path: string,
  json?: Json,
): Promise<Json> {
  const { HttpClient } = await import('../node/net/client.ts');
  const origin = options.node ?? `http://127.0.0.1:${process.env.DMP_HTTP_PORT?.trim() || 8053}`;
  const token = await operatorToken(options);
  // The user named this address, and no other is dialled.
  const client = new HttpClient(() => true);
  const limits = {
    timeoutMs: 30_000,
    maxBytes: 256 * 1024 * 1024,
    signal: new AbortController().signal,
  };
  const answer = await client
    .call({ origin, path, method, json, token, ...limits })
    .catch((cause: unknown) => {
      throw new Error(`cannot reach a node at ${origin}: ${messageOf(cause)}`, { cause });
    })
    .finally(() => client.close());

  if (answer.status < 300 && answer.json) return answer.json;
  throw new Error(`${origin} answered ${answer.status}: ${textOf(answer.json?.error)}`);
}

/** Never an argument, which other users of the machine could read. */
async function operatorToken({ tokenFile }: NodeOptions): Promise<string> {
  const { DMP_OPERATOR_TOKEN, DMP_HTTP_TOKEN } = process.env;
  if (tokenFile === undefined) {
    const token = DMP_OPERATOR_TOKEN?.trim() || DMP_HTTP_TOKEN?.trim();
    if (!token) {
      throw new Error('give the operator token in DMP_OPERATOR_TOKEN, or with --token-file');
    }
    return token;
  }
  const [line, ...others] = contentLines(await readTextFile(tokenFile, 'the token file'));
  if (!line || others.length > 0) {
    throw new Error(`${tokenFile} must hold one line: the operator token`);
  }
  return line.text;
}
