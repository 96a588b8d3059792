import { Command } from 'commander';
import { isCount, isObject, listOf } from '../../protocol/parsed.ts';
import { formatTime } from '../../protocol/time.ts';
import { durationArgument, repeated } from '../arguments.ts';
import { callNode, type Json, type NodeOptions, textOf, withNodeOptions } from '../node-api.ts';
import { printJson, printTable } from '../output.ts';

export function tokenCommand(): Command {
  const token = new Command('token').description(
    "issue, list and revoke users' tokens and TSIG keys",
  );
  const subcommand = (name: string, description: string): Command =>
    withNodeOptions(token.command(name).description(description), 'any member');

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
    .option('--purge', "revoke all of the user's credentials, and drop all that the user wrote")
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

async function revoke(which: string, options: NodeOptions & { purge?: boolean }): Promise<void> {
  const path = `/v1/tokens/${encodeURIComponent(which)}`;
  const result = options.purge
    ? await callNode(options, 'POST', `${path}/purge`, {})
    : await callNode(options, 'DELETE', path);
  warnIfPartial(result);
  if (options.json) {
    printJson(result);
    return;
  }
  const ids = listOf(result.revoked).map(textOf);
  console.log(ids.length > 0 ? `Revoked ${ids.join(', ')}` : 'Already revoked or expired');
  if (isCount(result.freedBytes)) console.log(`Purged ${result.freedBytes} bytes of records`);
}

function warnIfPartial({ reached, members }: Json): void {
  if (!isCount(reached) || !isCount(members) || reached === members) return;
  console.error(
    `Only ${reached} of ${members} members have this yet; the others fetch it when they can.`,
  );
}
