// What the parameters of DMP_DATABASE_URL mean. No problem or warning quotes a value or an unknown
// keyword, since either may be a piece of the password.
import { isIP } from 'node:net';
import { didYouMean } from '../../protocol/suggest.ts';
import { type Parameters, parseConnectionString } from './connection-string.ts';
import { type DatabaseTls, readTls, TLS_KEYWORDS } from './database-tls.ts';
import { fixedPort, integer } from './parsers.ts';
import type { SettingsReader } from './reader.ts';

const TARGETS = ['any', 'read-write', 'read-only', 'primary', 'standby', 'prefer-standby'] as const;
export type TargetSession = (typeof TARGETS)[number];

/** The values of JDBC's `targetServerType`. */
const JDBC_TARGETS = new Map([
  ['master', 'primary'],
  ['secondary', 'standby'],
  ['preferPrimary', 'any'],
  ['preferSecondary', 'prefer-standby'],
]);

/** The driver takes these under the same names. */
const PASSED_ON = [
  'user',
  'password',
  'options',
  'application_name',
  'fallback_application_name',
  'sslnegotiation',
];
const KEYWORDS = [
  ...PASSED_ON,
  ...TLS_KEYWORDS,
  'host',
  'hostaddr',
  'port',
  'dbname',
  'connect_timeout',
  'channel_binding',
  'target_session_attrs',
  'targetServerType',
];
/** How JDBC, Prisma and others name a schema. */
const SCHEMA_KEYWORDS = ['currentSchema', 'schema', 'search_path'];

const CONNECT_TIMEOUT_SECONDS = 5;

export interface PostgresHost {
  /** A name, an address, or the folder of a Unix socket. Without it, PGHOST or localhost. */
  host?: string;
  /** Dialled in place of `host`, which then only names the certificate. */
  address?: string;
  port?: number;
}

export interface PostgresServers {
  hosts: PostgresHost[];
  target: TargetSession;
  /** For each host. */
  connectTimeoutMs: number;
  tls: DatabaseTls;
  /** Options for the driver: the user, the password, the database and so on. */
  login: { password?: string; database?: string; enableChannelBinding: boolean };
}

export function readDatabaseUrl(
  settings: SettingsReader,
  url: string,
  caFile: string | undefined,
): PostgresServers {
  const require = (holds: boolean, problem: string): void =>
    settings.require(holds, `DMP_DATABASE_URL ${problem}`);
  const parsed = parseConnectionString(url);
  if (!parsed.ok) require(false, parsed.reason);
  const given: Parameters = new Map(parsed.ok ? [...parsed.value].filter(([, text]) => text) : []);

  require(!hasMisplacedPassword(given), 'has a password or a URL inside another of its parts');
  require(![...given.values()].join().includes('\0'), 'has %00 in it; write a % as %25');
  for (const keyword of given.keys()) {
    if (!KEYWORDS.includes(keyword)) settings.warnings.push(ignored(keyword));
  }

  const asked = given.get('target_session_attrs') ?? given.get('targetServerType') ?? 'any';
  const target = TARGETS.find((known) => known === (JDBC_TARGETS.get(asked) ?? asked));
  require(target !== undefined, `must have as target_session_attrs one of ${TARGETS.join(', ')}`);
  const seconds = integer(0, 3600).parse(given.get('connect_timeout') ?? '0');
  require(seconds !== undefined, 'must have as connect_timeout a number of seconds up to 3600');

  return {
    hosts: readHosts(given, require),
    target: target ?? 'any',
    connectTimeoutMs:
      1000 * (seconds === undefined || seconds === 0 ? CONNECT_TIMEOUT_SECONDS : seconds),
    tls: readTls(settings, given, caFile),
    login: {
      ...Object.fromEntries([...given].filter(([keyword]) => PASSED_ON.includes(keyword))),
      database: given.get('dbname'),
      enableChannelBinding: (given.get('channel_binding') ?? 'disable') !== 'disable',
    },
  };
}

/** Errors from the server and the system quote the other values, so they must hold no secret. */
function hasMisplacedPassword(given: Parameters): boolean {
  const others = KEYWORDS.filter((keyword) => keyword !== 'password');
  if (others.some((keyword) => /(password|pwd)\s*=|:\/\//i.test(given.get(keyword) ?? ''))) {
    return true;
  }
  return !given.has('password') && (given.get('user') ?? '').includes(':');
}

function ignored(keyword: string): string {
  if (SCHEMA_KEYWORDS.includes(keyword)) {
    return `${keyword} in DMP_DATABASE_URL has no effect: DMP_DATABASE_SCHEMA names the schema`;
  }
  return `DMP_DATABASE_URL has a parameter that has no effect${didYouMean(keyword, KEYWORDS)}`;
}

function readHosts(
  given: Parameters,
  require: (holds: boolean, problem: string) => void,
): PostgresHost[] {
  const listOf = (keyword: string): (string | undefined)[] =>
    (given.get(keyword)?.split(',') ?? []).map((item) => item.trim() || undefined);
  const [names, addresses, ports] = [listOf('host'), listOf('hostaddr'), listOf('port')];
  const count = Math.max(names.length, addresses.length, 1);

  require(names.every(isHost), 'has a host that is not a name, an IP address or a /folder');
  require(addresses.every(
    (address) => address === undefined || isIP(address) !== 0,
  ), 'has a hostaddr that is not an IP address');
  require(ports.every(
    (port) => port === undefined || fixedPort.parse(port) !== undefined,
  ), 'has a port that is not a number from 1 to 65535, or no @host after its password');
  require(ports.length <= 1 || ports.length === count, 'must have one port, or one for each host');

  return Array.from({ length: count }, (_, index) => ({
    host: names[index] ?? addresses[index],
    address: addresses[index],
    port: fixedPort.parse(ports[ports.length > 1 ? index : 0] ?? ''),
  }));
}

function isHost(text: string | undefined): boolean {
  return text === undefined || isIP(text) !== 0 || /^(\/.*|[\p{L}\p{N}_.-]+)$/u.test(text);
}
