import { Command } from 'commander';
import { isCount, isObject, isString, listOf, messageOf } from '../../protocol/parsed.ts';
import { contentLines } from '../../protocol/text.ts';
import { formatTime } from '../../protocol/time.ts';
import { durationArgument, originArgument, repeated } from '../arguments.ts';
import { readTextFile } from '../files.ts';
import { printable, printJson, printTable } from '../output.ts';

interface NodeOptions {
  node?: string;
  tokenFile?: string;
  json?: boolean;
}

type Json = Record<string, unknown>;

export function tokenCommand(): Command {
  const token = new Command('token').description(
    "issue, list and revoke users' tokens and TSIG keys",
  );
  const subcommand = (name: string, description: string): Command =>
    token
      .command(name)
      .description(description)
      .option(
        '--node <url>',
        'any member (default: this machine, at DMP_HTTP_PORT)',
        originArgument,
      )
      .option('--token-file <file>', 'the operator token (default: DMP_OPERATOR_TOKEN)')
      .option('--json', 'print JSON');

  subcommand('issue', 'issue a credential, and print its secret this once')
    .argument('<subject>', 'the user, as user@domain')
    .option(
      '--expires <duration>',
      'how long it is valid (default: until revoked)',
      durationArgument,
    )
    .option('--tsig', 'a key for DNS UPDATE, printed in the form that `nsupdate -y` takes')
    .option(
      '--scope <name>',
      "a name that the key may write, in place of the user's",
      repeated(String),
    )
    .action(issue);
  subcommand('list', 'list credentials, without their secrets')
    .option('--all', 'include revoked and expired ones')
    .action(list);
  subcommand('revoke', 'revoke one credential, or all of a user')
    .argument('<id-or-subject>')
    .action(revoke);
  return token;
}

async function issue(
  subject: string,
  options: NodeOptions & { expires?: number; tsig?: boolean; scope?: string[] },
): Promise<void> {
  const { expires: ttl, tsig, scope: scopes } = options;
  if (scopes && !tsig) {
    throw new Error("--scope needs --tsig: a token's names follow from its subject");
  }
  const request = { subject, kind: tsig ? 'tsig' : 'token', ttl, scopes };
  const issued = await callNode(options, 'POST', '/v1/tokens', request);
  warnIfPartial(issued);
  if (options.json) {
    printJson(issued);
    return;
  }

  console.error(`Issued ${textOf(issued.id)}. Its secret cannot be shown again.`);
  const parts = tsig ? [issued.algorithm, issued.keyName, issued.secret] : [issued.token];
  console.log(parts.map(textOf).join(':'));
}

async function list(options: NodeOptions & { all?: boolean }): Promise<void> {
  const { credentials } = await callNode(options, 'GET', '/v1/tokens');
  const shown = listOf(credentials)
    .filter(isObject)
    .filter(({ state }) => options.all === true || state === 'valid');
  if (options.json) {
    printJson({ credentials: shown });
    return;
  }
  printTable(
    ['ID', 'KIND', 'SUBJECT', 'ISSUED BY', 'STATE', 'EXPIRES'],
    shown.map(({ id, kind, subject, issuedBy, state, expiresAt }) => [
      ...[id, kind, subject, issuedBy, state].map(textOf),
      isCount(expiresAt) ? formatTime(expiresAt) : 'never',
    ]),
  );
}

async function revoke(which: string, options: NodeOptions): Promise<void> {
  const result = await callNode(options, 'DELETE', `/v1/tokens/${encodeURIComponent(which)}`);
  warnIfPartial(result);
  if (options.json) {
    printJson(result);
    return;
  }
  const ids = listOf(result.revoked).map(textOf);
  console.log(ids.length > 0 ? `Revoked ${ids.join(', ')}` : 'Already revoked or expired');
}

function warnIfPartial({ reached, members }: Json): void {
  if (!isCount(reached) || !isCount(members) || reached === members) return;
  console.error(
    `Only ${reached} of ${members} members have this yet; the others fetch it when they can.`,
  );
}

function textOf(value: unknown): string {
  return isString(value) ? printable(value) : '';
}

async function callNode(
  options: NodeOptions,
  method: string,
  path: string,
  json?: Json,
): Promise<Json> {
  const { HttpClient } = await import('../../node/net/client.ts');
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
