import * as noble from '@noble/ed25519';
import { sha512 } from '@noble/hashes/sha2.js';
import fc from 'fast-check';
import { readFileSync } from 'node:fs';
import { describe, expect, it } from 'vitest';
import { generateKeyFile, parseKeyFile } from '../../../protocol/key-file.ts';
import {
  isLowOrder,
  keyFromSeed,
  parsePublicKey,
  verifySignature,
} from '../../../protocol/keys.ts';
import { VERSION } from '../../../protocol/version.ts';
import { SEEDED } from '../../support/random.ts';

noble.hashes.sha512 = sha512;

const hex = (text: string) => Buffer.from(text, 'hex');

describe('signatures', () => {
  it('match the second test vector of RFC 8032', () => {
    const key = keyFromSeed(
      hex('4ccd089b28ff96da9db6c346ec114e0f5b8a319f35aba624da8cf6ed4fb8a6fb'),
    );
    expect(key.publicKey).toBe('3d4017c3e843895a92b70aa74d1b7ebc9c982ccf2ec4968cc0cd55f12af4660c');
    expect(key.sign(hex('72')).toString('hex')).toBe(
      '92a009a9f0d4cab8720e820b5f642540a2b27b5416503f8fb3762223ebdb69da' +
        '085ac1e43e15996e458f3613d0f11d8c387b2eaeb4302aeeb00d291612bb0c00',
    );
  });

  it('get the same verdict from libsodium and from noble in strict mode', () => {
    const seed = fc.uint8Array({ minLength: 32, maxLength: 32 });
    const property = fc.property(seed, fc.uint8Array(), fc.nat(1023), (secret, message, bit) => {
      const key = keyFromSeed(secret);
      const signature = key.sign(message);
      const damaged = bit < 512;
      if (damaged) signature[bit >> 3] ^= 1 << (bit & 7);

      expect(verifySignature(signature, Buffer.from(message), key.publicKey)).toBe(!damaged);
      expect(noble.verify(signature, message, hex(key.publicKey), { zip215: false })).toBe(
        !damaged,
      );
    });
    fc.assert(property, { ...SEEDED, numRuns: 60 });
  });

  it('are refused under all eight keys of small order', () => {
    const generator = noble.Point.fromHex(
      'c7176a703d4dd84fba3c0b760d10670f2a2053fa2c39ccc64ec7fd7792ac037a',
    );
    const anyMessageSignature = Buffer.concat([noble.Point.ZERO.toBytes(), Buffer.alloc(32)]);
    const keys = new Set<string>();
    for (let point = generator; !keys.has(point.toHex()); point = point.add(generator)) {
      keys.add(point.toHex());
    }
    expect(keys.size).toBe(8);
    for (const key of keys) {
      expect(isLowOrder(key)).toBe(true);
      expect(parsePublicKey(key)).toBeUndefined();
      expect(verifySignature(anyMessageSignature, Buffer.from('x'), key)).toBe(false);
    }
  });

  it('keep the seed out of what a logger would print', () => {
    expect(Object.keys(JSON.parse(JSON.stringify(keyFromSeed(Buffer.alloc(32, 7)))))).toEqual([
      'publicKey',
    ]);
  });
});

describe('key files', () => {
  const SECRET = 'd373740143cc05dbf6a52d29cd418d44a21b5cada8db6a1eba2cdcaa2d10a9ac';
  const RAW = '0245d16b4755a38f7026c4662578605065a1c1094c61bb43dc2f2ff698b9aeb4';
  const DERIVED = '2ec2785b7b2e0f5cf5a3bf6fc620cb9e1e67fa798577cfbfea34c46a20fc168b';
  const generator = `# key\noperator_seed_hex=${SECRET}\noperator_public_hex=${DERIVED}\n`;

  it.each([
    ['hex', Buffer.from(`${SECRET}\n`), RAW],
    ['raw bytes', hex(SECRET), RAW],
    ['raw bytes and a newline', hex(`${SECRET}0a`), RAW],
    ['capitals, a BOM and CRLF', Buffer.from(`\uFEFF  ${SECRET.toUpperCase()} \r\n\r\n`), RAW],
    ['UTF-16', Buffer.from(`\uFEFF${SECRET}\r\n`, 'utf16le'), RAW],
    ["stock's generator file", Buffer.from(generator), DERIVED],
    ['that file in UTF-16', Buffer.from(generator, 'utf16le').swap16(), DERIVED],
  ])("give stock's public key from %s", (_form, file, publicKey) => {
    expect(parseKeyFile(file)).toMatchObject({ ok: true, value: { publicKey } });
  });

  it.each([
    ['', 'not-a-key'],
    [SECRET.slice(2), 'not-a-key'],
    [`${SECRET}\n${SECRET}`, 'not-a-key'],
    [generator.replace(DERIVED, RAW), 'public-key-mismatch'],
  ])('refuse %j', (text, reason) => {
    expect(parseKeyFile(Buffer.from(text))).toEqual({ ok: false, reason });
  });

  it('are generated in a form that reads back', () => {
    expect(parseKeyFile(Buffer.from(generateKeyFile())).ok).toBe(true);
    expect(generateKeyFile()).not.toBe(generateKeyFile());
  });
});

it("states the package's version", () => {
  expect(VERSION).toBe(JSON.parse(readFileSync('package.json', 'utf8')).version);
});
