import { readFileSync } from 'node:fs';
import { messageOf } from '../../protocol/parsed.ts';
import { didYouMean } from '../../protocol/suggest.ts';
import { decodeText, soleLine } from '../../protocol/text.ts';
import { filePath, type Parser } from './parsers.ts';
import type { Setting, Table, Values } from './table.ts';

export type Environment = Record<string, string | undefined>;

const ONE_DATABASE = 'this node keeps everything in one database';
const NO_SEED_LIST = 'this node fetches no seed list; use DMP_HEARTBEAT_SEEDS_FILE';
const FOR_THE_CLIENT = 'it is for the dnsmesh client';

/** Stock's variables that have no effect here, and why. */
export const UNUSED_VARIABLES = new Map([
  ['DMP_TOKEN_DB_PATH', ONE_DATABASE],
  ['DMP_TSIG_DB_PATH', ONE_DATABASE],
  ['DMP_HEARTBEAT_DB_PATH', ONE_DATABASE],
  ['DMP_HTTP_MAX_CONCURRENCY', 'this node has no thread for each connection'],
  ['DMP_HEARTBEAT_PUBLIC_SEED_URLS', NO_SEED_LIST],
  ['DMP_HEARTBEAT_PUBLIC_SEED_URLS_DISABLED', NO_SEED_LIST],
  ['DMP_CONFIG_HOME', FOR_THE_CLIENT],
  ['DMP_TOKENS_HOME', FOR_THE_CLIENT],
  ['DMP_PASSPHRASE', FOR_THE_CLIENT],
  ['DMP_PROVIDER_DNS_PORT', FOR_THE_CLIENT],
  ['DMP_ALLOW_SYSTEM_DNS_FALLBACK', FOR_THE_CLIENT],
]);

/** `docker run --env-file` keeps the quotes and carriage returns of the file. */
export function unquoted(text: string): string {
  const trimmed = text.trim();
  return trimmed.replace(/^(["'])(.*)\1$/, '$2').trim();
}

function withoutUser(url: string): string {
  const [start, end] = [url.indexOf('//'), url.lastIndexOf('@')];
  return start >= 0 && end > start ? `${url.slice(0, start)}//…${url.slice(end)}` : url;
}

/** Reads variables, and gathers every problem so that one start-up reports them all. */
export class SettingsReader {
  readonly problems: string[] = [];
  /** One for each `DMP_` variable that neither this node nor stock knows. */
  readonly misspellings: string[] = [];
  readonly warnings: string[] = [];
  readonly #values = new Map<string, string>();
  readonly #fromFiles = new Map<string, string>();

  constructor(environment: Environment, known: string[]) {
    for (const [typed, value = ''] of Object.entries(environment)) {
      // An env file's byte-order mark ends up in the name of its first variable.
      const name = typed.trim();
      if (!/^DMP/i.test(name)) continue;
      if (name === typed || !(name in environment)) this.#values.set(name, unquoted(value));
      if (known.includes(name)) continue;
      const unused = UNUSED_VARIABLES.get(name);
      const warning = unused
        ? `${name} has no effect: ${unused}`
        : `${name} is unknown${didYouMean(name, known)}`;
      this.warnings.push(warning);
      if (!unused) this.misspellings.push(warning);
    }
  }

  /** Whether the variable or its file has any text, valid or not. */
  isSet(setting: Setting): boolean {
    return this.#text(setting) !== '';
  }

  /** A bad value is noted as a problem, and gives the default. */
  get<T>(setting: Setting<T>): T {
    const { variable, parser, alias } = setting;
    const text = this.#text(setting);
    const value = setting.isList
      ? this.#parseList(variable, text, parser)
      : this.#parse(variable, text, parser);
    if (value !== undefined) return value as T;
    return alias
      ? this.get({ variable: alias, parser, default: setting.default })
      : setting.default;
  }

  read<Rows extends Table>(table: Rows): Values<Rows> {
    const values: Record<string, unknown> = {};
    for (const [key, row] of Object.entries(table)) {
      if (key !== 'enabled') values[key] = 'variable' in row ? this.get(row) : this.read(row);
    }
    return values as Values<Rows>;
  }

  require(holds: boolean, problem: string): void {
    if (!holds) this.problems.push(problem);
  }

  #text({ variable, orFile }: Setting): string {
    const given = this.#values.get(variable) ?? '';
    const path = orFile && this.#values.get(`${variable}_FILE`);
    if (!path) return given;
    if (!this.#fromFiles.has(variable)) {
      this.require(given === '', `set only one of ${variable} and ${variable}_FILE`);
      this.#fromFiles.set(variable, this.#readFile(`${variable}_FILE`, path));
    }
    return this.#fromFiles.get(variable) ?? '';
  }

  #readFile(variable: string, path: string): string {
    if (this.#parse(variable, path, filePath) === undefined) return '';
    try {
      const value = unquoted(soleLine(decodeText(readFileSync(path))) ?? '');
      this.require(value !== '', `${variable} (${path}) must hold one line: the value`);
      return value;
    } catch (error) {
      this.problems.push(`cannot read ${variable} (${path}): ${messageOf(error)}`);
      return '';
    }
  }

  #parseList<T>(variable: string, text: string, parser: Parser<T>): T[] | undefined {
    const items = text
      .split(',')
      .map((item) => this.#parse(`each item of ${variable}`, item.trim(), parser))
      .filter((item) => item !== undefined);
    return items.length > 0 ? items : undefined;
  }

  #parse<T>(what: string, text: string, parser: Parser<T>): T | undefined {
    if (text === '') return undefined;
    const value = parser.parse(text);
    // A URL that is refused may well have a password in it.
    const shown = parser.secret ? '' : `, not ${JSON.stringify(withoutUser(text))}`;
    this.require(value !== undefined, `${what} must be ${parser.expected}${shown}`);
    return value;
  }
}

/** Throws one error that lists everything that is wrong, and each misspelling that may be why. */
export function readSettings<T>(
  environment: Environment,
  known: string[],
  read: (settings: SettingsReader) => T,
): T {
  const settings = new SettingsReader(environment, known);
  const config = read(settings);
  const { problems, misspellings } = settings;
  if (problems.length === 0) return config;
  throw new Error(['the configuration is not valid:', ...problems, ...misspellings].join('\n  - '));
}
