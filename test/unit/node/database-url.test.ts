import fc from 'fast-check';
import { describe, expect, it } from 'vitest';
import { readConfig } from '../../../node/config.ts';

const read = (url: string) => readConfig({ DMP_OPERATOR_TOKEN: 'token', DMP_DATABASE_URL: url });
const USUAL = {
  hosts: [{ host: 'db', port: 6432 }],
  login: { user: 'dmp', password: 'secret', database: 'mail' },
};

describe('DMP_DATABASE_URL', () => {
  it.each([
    'postgres://dmp:secret@db:6432/mail',
    'POSTGRESQL://dmp:secret@db:6432/mail?',
    'postgresql+psycopg2://dmp:secret@db:6432/mail',
    ' "postgres:// dmp:secret@ db:6432/mail ?sslmode=prefer "\r',
    "psql 'postgresql://dmp:secret@db:6432/mail'",
    'export DATABASE_URL="postgres://dmp:secret@db:6432/mail"',
    'jdbc:postgresql://db:6432/mail?user=dmp&password=secret',
    'postgres://?host=db&port=6432&dbname=mail&user=dmp&password=secret',
    'host=db port=6432 dbname=mail user=dmp password=secret',
    "password = 'secret'  host = db port=6432 dbname='mail' user=dmp",
  ])('reads %j', (url) => {
    expect(read(url)).toMatchObject({ database: USUAL, warnings: [] });
  });

  it.each([
    [
      'postgres://a:1,b,[::1]:3/mail',
      [
        ['a', 1],
        ['b', undefined],
        ['::1', 3],
      ],
    ],
    [
      'postgres://a:1, b:2/mail',
      [
        ['a', 1],
        ['b', 2],
      ],
    ],
    [
      'host=a,::1 port=7',
      [
        ['a', 7],
        ['::1', 7],
      ],
    ],
    ['postgres://[fe80::1%25eth0]/mail', [['fe80::1%eth0', undefined]]],
    ['postgres://%2Frun%2Fpostgresql:7/mail', [['/run/postgresql', 7]]],
    ['postgres://dmp@/mail?host=/cloudsql/a:b:c', [['/cloudsql/a:b:c', undefined]]],
    ['postgres:///mail', [[undefined, undefined]]],
  ])('finds the hosts of %s', (url, hosts) => {
    expect(read(url).database.hosts.map(({ host, port }) => [host, port])).toEqual(hosts);
  });

  it.each([
    ['postgres://me@server:p@ss@db/mail', { user: 'me@server', password: 'p@ss' }],
    [
      'postgres://db/mail?user=me@server&password=a+b@c#d',
      { user: 'me@server', password: 'a+b@c#d' },
    ],
    ['postgres://dmp:12/34@db/mail?application_name=a@b', { password: '12/34' }],
    ['postgres://dmp:100%@db/my%20mail', { password: '100%', database: 'my mail' }],
    ['postgres://dmp:%e9%zz%40@db', { password: '%e9%zz@' }],
    ['postgres://db?options=-c+work_mem%3D8MB', { options: '-c work_mem=8MB' }],
    ["host=db password='it\\'s; a=b \\\\'", { password: "it's; a=b \\" }],
    ['password=a;b=c host=db', { password: 'a;b=c' }],
  ])('finds the login of %s', (url, login) => {
    expect(read(url).database.login).toMatchObject(login);
  });

  const pieces = fc.array(fc.constantFrom('Zq', '7', ...'@:/?#&=,;[]+ \'"\\é%'), { minLength: 1 });
  const passwords = pieces.map((parts) => parts.join('')).filter((text) => !/%\d\d/.test(text));

  it('finds any password, escaped or not', () => {
    const property = fc.property(passwords, fc.boolean(), (password, isEscaped) => {
      const written = isEscaped ? encodeURIComponent(password) : password;
      const { database } = read(`postgres://dmp:${written}@db:6432/mail?sslmode=require`);
      expect(database).toMatchObject({ ...USUAL, login: { ...USUAL.login, password } });
    });
    fc.assert(property, { numRuns: 300 });
  });

  it.each([
    ['mysql://dmp:Zq@db/mail', 'must be a postgres:// URL'],
    ['dmp:Zq@db/mail', 'must be a postgres:// URL'],
    ['"postgres://dmp:Zq@db/mail', 'must be a postgres:// URL'],
    ['Host=db;Username=dmp;Password=Zq', 'has ; between'],
    ['postgres://dmp:Zq/mail', 'no @host after its password'],
    ['postgres://dmp:Zq@db:99999/mail', 'has a port that'],
    ['postgres://dmp:Zq@2001:db8::1/mail', 'IPv6 address goes in [brackets]'],
    ['postgres://dmp:Zq@<host>/mail', 'has a host that'],
    ['postgres://dmp:Zq@Zq/Zq@db', 'can be read in two ways'],
    ['postgres://db/mail?pasword=Zq@Zq', 'can be read in two ways'],
    ['postgres://dmp%3AZq@db/mail', 'has a password or a URL inside'],
    ['postgres://db/mail&password=Zq', 'has a password or a URL inside'],
    ['dbname=postgres://dmp:Zq@db/mail', 'has a password or a URL inside'],
    ['postgres://dmp:Zq%00@db/mail', 'has %00'],
    ['host=db password=Zq Zq', 'not keyword=value'],
    ["host=db password='Zq", 'not keyword=value'],
    ['host=a,b,c port=1,2', 'one port, or one for each host'],
    ['hostaddr=Zq', 'hostaddr that is not an IP address'],
    ['postgres://db?target_session_attrs=Zq', 'target_session_attrs one of'],
    ['postgres://db?connect_timeout=Zq', 'connect_timeout a number'],
  ])('says what is wrong with %s, and quotes none of it', (url, problem) => {
    expect(() => read(url)).toThrow(problem);
    expect(() => read(url)).not.toThrow('Zq');
  });

  it('warns of parameters that it ignores, and names only those that it knows', () => {
    expect(read('postgres://db?password=Zq&Zq=Zq&sslmod=require&schema=a').warnings).toEqual([
      'DMP_DATABASE_URL has a parameter that has no effect',
      'DMP_DATABASE_URL has a parameter that has no effect; did you mean sslmode?',
      'schema in DMP_DATABASE_URL has no effect: DMP_DATABASE_SCHEMA names the schema',
    ]);
  });

  it.each(['DMP_DATABASE_URL_FILE', 'DMP_DB_PATH', 'DMP_DATABASE_CA_FILE'])(
    'is not shown when it is put in %s',
    (variable) => {
      const misplaced = () => readConfig({ [variable]: 'postgres://dmp:Zq@db/mail' });
      expect(misplaced).toThrow(`${variable} must be the path of a file`);
      expect(misplaced).not.toThrow('Zq');
    },
  );
});
