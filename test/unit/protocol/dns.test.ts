import dnsPacket from 'dns-packet';
import fc from 'fast-check';
import { describe, expect, it } from 'vitest';
import {
  decodeTxt,
  encodeName,
  encodeTxt,
  parseHeader,
  parseRequest,
  readName,
  TYPE,
} from '../../../protocol/dns-message.ts';
import { encodeReply, udpLimit } from '../../../protocol/dns-reply.ts';
import { parseUpdate } from '../../../protocol/dns-update.ts';
import { isWithin, parseOwnerName } from '../../../protocol/names.ts';
import { verifyTsig } from '../../../protocol/tsig.ts';
import { add, queryPacket, signed, updatePacket } from '../../support/dns.ts';
import { SEEDED } from '../../support/random.ts';

function parse(packet: Buffer) {
  const header = parseHeader(packet);
  const request = header && parseRequest(packet, header);
  return request?.ok ? request.value : undefined;
}

const afterHeader = (...bytes: number[]) => Buffer.concat([Buffer.alloc(12), Buffer.from(bytes)]);

describe('names', () => {
  it('keep a dot inside a label from passing for a zone cut', () => {
    const packet = afterHeader(6, ...Buffer.from('a.MESH'), 4, ...Buffer.from('test'), 0);
    const name = readName(packet, 12)?.name ?? '';
    expect(name).toBe('a\\046mesh.test');
    expect(isWithin(name, 'mesh.test')).toBe(false);
    expect(parseOwnerName(name)).toBeUndefined();
    expect(encodeName(name).toString()).toBe(packet.subarray(12).toString().toLowerCase());
  });

  it.each([
    ['a pointer to itself', afterHeader(0xc0, 12)],
    ['a loop', afterHeader(1, 97, 0xc0, 12)],
    ['a pointer forwards', afterHeader(0xc0, 14, 0)],
    ['a pointer into the header', afterHeader(0xc0, 0)],
    ['half a pointer', afterHeader(0xc0)],
    ['no end', afterHeader(5, 97)],
    ['a label of 64 bytes', afterHeader(64, ...Buffer.alloc(64, 'a'), 0)],
    ['256 bytes', afterHeader(...Buffer.alloc(256, '\x01a'), 0)],
  ])('are refused with %s', (_fault, packet) => {
    expect(readName(packet, 12)).toBeUndefined();
  });
});

describe('TXT data', () => {
  it('is cut into strings that another decoder joins to the same value', () => {
    const request = parse(queryPacket('a.test', 'TXT'));
    const property = fc.property(
      fc.string({ unit: 'grapheme', maxLength: 600, size: 'max' }),
      (value) => {
        const answers = [{ name: 'a.test', type: TYPE.txt, ttl: 1, data: encodeTxt(value) }];
        const reply = dnsPacket.decode(encodeReply(request, { rcode: 'noerror', answers }, 65_535));
        expect(Buffer.concat(reply.answers[0].data).toString()).toBe(value);
        expect(decodeTxt(encodeTxt(value))?.toString()).toBe(value);
      },
    );
    fc.assert(property, SEEDED);
  });
});

describe('requests', () => {
  it.each([
    [undefined, 512],
    [100, 512],
    [1000, 1000],
    [4096, 1232],
  ])('with an EDNS size of %s get at most %i bytes by UDP', (udpSize, limit) => {
    expect(udpLimit(parse(queryPacket('a.test', 'TXT', { udpSize })))).toBe(limit);
  });

  it('never make the readers throw, however they are damaged, nor pass as signed', () => {
    const key = { name: 'k.test', algorithm: 'hmac-sha256', secret: 'ab'.repeat(32) };
    const original = signed(updatePacket('test', [add('a.test', 'hello')]), key, { time: 1000 });
    const isAuthentic = (packet: Buffer) => {
      const request = parse(packet);
      if (request) parseUpdate(request);
      const keysNamed = (name: string) => (name === key.name ? [key] : []);
      const verdict = request?.tsig && verifyTsig(packet, request.tsig, keysNamed, 1000);
      return verdict !== undefined && verdict.error === undefined;
    };
    expect(isAuthentic(original)).toBe(true);

    // The id may be changed on the way, and the case of the record's own names does not count.
    const position = fc.integer({ min: 2, max: original.length - 1 });
    const mask = fc.integer({ min: 1, max: 255 }).filter((bits) => bits !== 0x20);
    const property = fc.property(position, mask, (index, bits) => {
      const changed = Buffer.from(original);
      changed[index] ^= bits;
      expect(isAuthentic(changed)).toBe(false);
      expect(isAuthentic(original.subarray(0, index))).toBe(false);
    });
    fc.assert(property, { ...SEEDED, numRuns: 2000 });
  });
});
