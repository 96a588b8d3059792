// What a PostgreSQL URL asks of TLS, read as libpq reads it. `pg` has meanings of its own.
import type { Parameters } from './connection-string.ts';
import type { SettingsReader } from './reader.ts';

export const TLS_KEYWORDS = ['sslmode', 'ssl', 'sslrootcert', 'sslcert', 'sslkey'];

const MODES = ['disable', 'allow', 'prefer', 'require', 'verify-ca', 'verify-full'] as const;
type TlsMode = (typeof MODES)[number];

/** Spellings from `pg` and JDBC. */
const ALIASES: Partial<Record<string, TlsMode>> = {
  'no-verify': 'require',
  true: 'verify-full',
  1: 'verify-full',
  false: 'disable',
  0: 'disable',
};

export interface DatabaseTls {
  mode: TlsMode;
  /** Without it, a server is verified against the roots that Node.js trusts. */
  caFile?: string;
  certFile?: string;
  keyFile?: string;
}

export function readTls(
  settings: SettingsReader,
  parameters: Parameters,
  givenCaFile: string | undefined,
): DatabaseTls {
  const asked = parameters.get('sslmode') ?? parameters.get('ssl') ?? 'prefer';
  const given = MODES.find((known) => known === (ALIASES[asked] ?? asked));
  const roots = givenCaFile ?? parameters.get('sslrootcert');
  const caFile = roots === 'system' ? undefined : roots;

  let mode = given ?? 'prefer';
  if (roots && (mode === 'allow' || mode === 'prefer')) mode = 'verify-full';
  if (roots && mode === 'require') mode = 'verify-ca';
  settings.require(
    given !== undefined,
    `sslmode in DMP_DATABASE_URL must be one of ${MODES.join(', ')}`,
  );
  settings.require(
    mode !== 'disable' || givenCaFile === undefined,
    'DMP_DATABASE_CA_FILE asks for TLS, and sslmode in DMP_DATABASE_URL disables it',
  );
  settings.require(
    mode !== 'verify-ca' || caFile !== undefined,
    'a check of the CA alone, which any public certificate would pass, needs DMP_DATABASE_CA_FILE',
  );

  return { mode, caFile, certFile: parameters.get('sslcert'), keyFile: parameters.get('sslkey') };
}
