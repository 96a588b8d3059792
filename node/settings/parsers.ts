// The forms that a setting's value can take.
import ipaddr from 'ipaddr.js';
import { isIP } from 'node:net';
import {
  type HostPort,
  parseDnsEndpoint,
  parseHostPort,
  type SocketAddress,
} from '../../protocol/address.ts';
import { parseOrigin } from '../../protocol/endpoint.ts';
import { parseSha256 } from '../../protocol/hash.ts';
import { parsePublicKey } from '../../protocol/keys.ts';
import { canonicalName, isClusterName, parseOwnerName } from '../../protocol/names.ts';
import { parseSeed, type Seed, SEED_FORM } from '../../protocol/seeds.ts';

export interface Parser<T> {
  /** Completes "must be …". */
  expected: string;
  parse: (text: string) => T | undefined;
  /** The value is left out of error messages. */
  secret?: boolean;
}

export function matching(pattern: RegExp, expected: string): Parser<string> {
  return { expected, parse: (text) => (pattern.test(text) ? text : undefined) };
}

export function integer(min: number, max = Number.MAX_SAFE_INTEGER): Parser<number> {
  const range = max === Number.MAX_SAFE_INTEGER ? `of at least ${min}` : `from ${min} to ${max}`;
  return {
    expected: `a whole number ${range}`,
    parse: (text) => {
      // Number() alone would accept '0x35' and '5e1'. Stock's floats allow a '.0'.
      const value = /^[0-9]+([.]0*)?$/.test(text) ? Number(text) : NaN;
      return value >= min && value <= max ? value : undefined;
    },
  };
}

export function decimal(min: number): Parser<number> {
  return {
    expected: `a number of at least ${min}`,
    parse: (text) => {
      const value = /^([0-9]*[.])?[0-9]+$/.test(text) ? Number(text) : NaN;
      return value >= min && value < Infinity ? value : undefined;
    },
  };
}

export function oneOf<const T extends string>(...choices: T[]): Parser<T> {
  return {
    expected: `one of ${choices.join(', ')}`,
    parse: (text) => choices.find((choice) => choice === text.toLowerCase()),
  };
}

export const flag: Parser<boolean> = {
  expected: '1 or 0 (or true, yes, on, false, no, off)',
  parse: (text) => {
    if (/^(1|true|yes|on)$/i.test(text)) return true;
    return /^(0|false|no|off)$/i.test(text) ? false : undefined;
  },
};

export const text: Parser<string> = { expected: 'text', parse: (value) => value };
export const port = integer(0, 65_535);
export const fixedPort = integer(1, 65_535);
export const sha256: Parser<string> = { expected: 'a hash of 64 hex digits', parse: parseSha256 };

export const secret: Parser<string> = {
  ...matching(/^[\x20-\x7e]+$/, 'printable ASCII, to fit in an HTTP header'),
  secret: true,
};

/** A path is quoted in messages, and a URL that was put in its place may hold a password. */
export const filePath: Parser<string> = {
  expected: 'the path of a file, and not a URL or a connection string',
  parse: (value) => (/:\/\/|password\s*=/i.test(value) ? undefined : value),
  secret: true,
};

export const listenAddress: Parser<string> = {
  expected: 'an IP address',
  parse: (value) => {
    const address = value.toLowerCase() === 'localhost' ? '127.0.0.1' : value;
    return isIP(address) ? address : undefined;
  },
};

export function ipAddress(family: 4 | 6): Parser<string> {
  return {
    expected: `an IPv${family} address`,
    parse: (value) => (isIP(value) === family ? value : undefined),
  };
}

export const addressRange: Parser<string> = {
  expected: 'an IP address, or a range such as 10.0.0.0/8',
  parse: (value) => {
    const family = isIP(value.split('/')[0] ?? '');
    const range = value.includes('/') ? value : `${value}/${family === 4 ? 32 : 128}`;
    return family !== 0 && ipaddr.isValidCIDR(range) ? range : undefined;
  },
};

export const resolver: Parser<SocketAddress> = {
  expected: 'an IP address, with a port if it is not 53',
  parse: parseDnsEndpoint,
};

export const hostPort: Parser<HostPort> = {
  expected: 'a host name or an IPv4 address with a port, such as host.example.com:3478',
  parse: parseHostPort,
};

export const origin: Parser<string> = {
  expected: 'an http(s) URL with no path, such as https://node.example.com',
  parse: parseOrigin,
};

/** Kept as it is written, since peers key a heartbeat by its exact text. */
export const endpoint: Parser<string> = {
  expected: origin.expected,
  parse: (value) => parseOrigin(value) && value.replace(/\/$/, ''),
};

/** It is shown to anyone, so it may hold no password, and no scheme that a browser would run. */
export const link: Parser<string> = {
  expected: 'an http(s) URL with no user name or password',
  parse: (value) => {
    if (!/^https?:\/\/\S+$/i.test(value) || !URL.canParse(value)) return undefined;
    const { username, password, href } = new URL(value);
    return username === '' && password === '' ? href : undefined;
  },
};

export const seed: Parser<Seed> = { expected: SEED_FORM, parse: parseSeed };

export const dnsName: Parser<string> = { expected: 'a DNS name', parse: parseOwnerName };

export const clusterName: Parser<string> = {
  expected: 'a DNS name of at most 64 characters',
  parse: (value) => (isClusterName(value) ? canonicalName(value) : undefined),
};

export const mailbox: Parser<string> = {
  expected: 'a mail address in dotted form, such as hostmaster.example.com',
  parse: (value) => parseOwnerName(value.replace(/^([^.@]+)@/, '$1.')),
};

export const publicKey: Parser<string> = {
  expected: 'an Ed25519 public key of 64 hex digits',
  parse: parsePublicKey,
};
