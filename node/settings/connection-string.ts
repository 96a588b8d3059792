// The syntax of libpq's connection strings, both URLs and keyword=value, as people paste them.
// Any part of a malformed string may be a piece of its password, so no reason quotes the string.
import { accept, type Parsed, refuse } from '../../protocol/parsed.ts';
import { unquoted } from './reader.ts';

/** By libpq's keywords. `host` and `port` may be lists, with commas between the items. */
export type Parameters = Map<string, string>;

/** Also JDBC's `jdbc:postgresql://`, and SQLAlchemy's `postgresql+driver://`. */
const SCHEME = /^(?:jdbc:)?postgres(?:ql)?(?:\+\w+)?:\/\//i;
/** What is often copied along with a URL: the command, or the name of a variable. */
const LEAD_IN = /^(?:psql\s+|(?:export\s+)?[A-Z_]*UR[LI]\s*=)/;
/** A parameter whose value may hold an `@`, which then does not end the password. */
const FREE_TEXT =
  /[?&]\s*(?:user|password|dbname|host|options|\w*application_?name|ssl[a-z]+)\s*=/i;
/** As in `Host=db;Username=dmp`. Only a password may have a `;` in it. */
const DOT_NET_FORM = /^(?!password)[\w ]+=[^;\s]*;/;
const HOST_AND_PORT = /^(?:\[([^\]]*)\]|([^:]*))(?::([^:]*))?$/;
const KEYWORD_AND_VALUE = /\s*(\w+)\s*=\s*(?:'((?:\\.|[^\\'])*)'|(?!')((?:\\.|[^\\\s])*))/gsy;

const ESCAPE_ADVICE = 'in a user name or password, write / as %2F, ? as %3F and @ as %40';

/** A reason completes "DMP_DATABASE_URL …". */
export function parseConnectionString(pasted: string): Parsed<Parameters, string> {
  const text = unquoted(pasted.replace(LEAD_IN, ''));
  if (SCHEME.test(text)) return parseUrl(text.replace(SCHEME, ''));
  if (DOT_NET_FORM.test(text)) {
    return refuse('has ; between its settings; write a postgres:// URL, or host=… dbname=…');
  }
  if (/^\w+\s*=/.test(text)) return parseKeywords(text);
  return refuse('must be a postgres:// URL, or settings such as host=… dbname=…');
}

/** Takes what follows the `://`. */
function parseUrl(text: string): Parsed<Parameters, string> {
  // A password that nobody escaped may hold any character, so it runs to the last `@`.
  const at = text.lastIndexOf('@', FREE_TEXT.exec(text)?.index);
  const credentials = text.slice(0, Math.max(at, 0));
  const [user, password] = splitOnce(credentials, ':');
  const [location, query] = splitOnce(text.slice(at + 1), '?');
  const [authority, database] = splitOnce(location, '/');
  if (/[/?]/.test(user) || (/[/?]/.test(password) && !location.includes('/'))) {
    return refuse(`can be read in two ways; ${ESCAPE_ADVICE}, and write any later @ as %40`);
  }

  const hosts: string[] = [];
  const ports: string[] = [];
  for (const item of authority.split(',')) {
    const [isValid, bracketed, name = '', port = ''] = HOST_AND_PORT.exec(item.trim()) ?? [];
    if (isValid === undefined) {
      return refuse('has a host with too many colons; an IPv6 address goes in [brackets]');
    }
    hosts.push(decode(bracketed ?? name).trim());
    ports.push(port.trim());
  }

  const parameters = new Map([
    ['user', decode(user.trim())],
    ['password', decode(password)],
    ['host', hosts.join()],
    ['port', ports.join()],
    ['dbname', decode(database.trim())],
  ]);
  for (const pair of query.split('&').filter((item) => item.trim() !== '')) {
    const [name, value] = splitOnce(pair, '=');
    const keyword = decode(name.trim());
    // As in a web form, + is a space. But a + in a password is nearly always meant as it is.
    const spaced = keyword === 'password' ? value : value.trim().replaceAll('+', ' ');
    if (spaced !== '') parameters.set(keyword, decode(spaced));
  }
  return accept(parameters);
}

function parseKeywords(text: string): Parsed<Parameters, string> {
  const parameters: Parameters = new Map();
  let length = 0;
  for (const [whole, keyword = '', quoted, bare = ''] of text.matchAll(KEYWORD_AND_VALUE)) {
    parameters.set(keyword, (quoted ?? bare).replace(/\\(.)/gs, '$1'));
    length += whole.length;
  }
  if (length === text.length) return accept(parameters);
  return refuse("has a word that is not keyword=value; a value with spaces goes in 'quotes'");
}

function splitOnce(text: string, separator: string): [before: string, after: string] {
  const index = text.indexOf(separator);
  return index < 0 ? [text, ''] : [text.slice(0, index), text.slice(index + 1)];
}

/** A `%` that begins no valid escape stands for itself. */
function decode(text: string): string {
  return text.replace(/(?:%[0-9a-f]{2})+/gi, (escapes) => {
    try {
      return decodeURIComponent(escapes);
    } catch {
      return escapes;
    }
  });
}
