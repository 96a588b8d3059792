// Queries are read and replies written by hand, for speed. dns-packet is the second opinion.
import dnsPacket from 'dns-packet';
import fc from 'fast-check';
import { expect, it } from 'vitest';
import { encodeTxt, parseHeader, parseRequest, TYPE } from '../../../protocol/dns-message.ts';
import { encodeReply, MAX_TCP_BYTES, MAX_UDP_BYTES } from '../../../protocol/dns-reply.ts';
import { SEEDED } from '../../support/random.ts';

const RUNS = { ...SEEDED, numRuns: 2000 };
const TYPES = { A: 1, NS: 2, SOA: 6, MX: 15, TXT: 16, AAAA: 28, AXFR: 252, ANY: 255 };
const CLASSES = { IN: 1, CH: 3, ANY: 255 };
const u16 = fc.integer({ min: 0, max: 0xffff });

const label = fc.oneof(fc.constantFrom('mesh', 'Test'), fc.stringMatching(/^[!-,/-[\]-~-]{1,63}$/));
const name = fc
  .array(label, { minLength: 1, maxLength: 6 })
  .map((labels) => labels.join('.'))
  .filter((text) => text.length <= 253);

const option = fc.record({ code: fc.constant(10), data: fc.uint8Array().map(Buffer.from) });
const opt = fc.record({
  type: fc.constant('OPT'),
  name: fc.constant('.'),
  udpPayloadSize: fc.integer({ min: 1, max: 0xffff }),
  ednsVersion: fc.nat(255),
  flags: u16,
  options: fc.array(option, { maxLength: 2 }),
});

const query = fc
  .record({
    id: u16,
    flags: fc.nat(0x7fff),
    questions: fc.tuple(
      fc.record({
        name,
        type: fc.constantFrom(...Object.keys(TYPES)),
        class: fc.constantFrom(...Object.keys(CLASSES)),
      }),
    ),
    additionals: fc.array(opt, { maxLength: 1 }),
  })
  .map((message) => dnsPacket.encode({ type: 'query', ...message }));

function parse(packet: Buffer) {
  const header = parseHeader(packet);
  const request = header && parseRequest(packet, header);
  return request?.ok ? request.value : undefined;
}

function expectSameReading(packet: Buffer) {
  const { header, question, edns } = parse(packet);
  const { id, flags, flag_rd, questions, additionals } = dnsPacket.decode(packet);
  expect(header).toMatchObject({ id, opcode: flags >> 11, recursionDesired: flag_rd });
  expect(question.name).toBe(questions[0].name.toLowerCase());
  const theirs = additionals.find(({ type }) => type === 'OPT');
  expect(edns).toEqual(
    theirs && {
      udpSize: theirs.udpPayloadSize,
      version: theirs.ednsVersion,
      dnssecOk: theirs.flag_do,
    },
  );
  return { ours: question, theirs: questions[0] };
}

it('reads every query as dns-packet does', () => {
  const property = fc.property(query, (packet) => {
    const { ours, theirs } = expectSameReading(packet);
    expect([ours.type, ours.class]).toEqual([TYPES[theirs.type], CLASSES[theirs.class]]);
  });
  fc.assert(property, RUNS);
});

it('takes a damaged query only if dns-packet reads the same question from it', () => {
  let taken = 0;
  const property = fc.property(query, fc.nat(), fc.nat(255), (packet, position, byte) => {
    const questionEnd = parse(packet).question.end;
    packet[position % questionEnd] = byte;
    // dns-packet has no escapes, and calls the root a dot.
    if (!/^[^\\]+$/.test(parse(packet)?.question.name ?? '')) return;
    expectSameReading(packet);
    taken++;
  });
  fc.assert(property, RUNS);
  expect(taken).toBeGreaterThan(RUNS.numRuns / 10);
});

it('writes replies from which dns-packet reads back every record, within the limit', () => {
  const txt = fc.record({
    /** The labels to drop from the question's name, or else another name. */
    owner: fc.oneof(fc.nat(3), name),
    ttl: fc.nat(2 ** 31 - 1),
    value: fc.string({ unit: 'grapheme', maxLength: 300 }),
  });
  const section = fc.array(txt, { maxLength: 3 });
  const limit = fc.constantFrom(512, MAX_UDP_BYTES, MAX_TCP_BYTES);

  const property = fc.property(query, section, section, limit, (packet, first, second, limit) => {
    const request = parse(packet);
    const labels = request.question.name.split('.');
    const ownerOf = (owner: number | string) =>
      typeof owner === 'string'
        ? owner.toLowerCase()
        : labels.slice(Math.min(owner, labels.length - 1)).join('.');
    const [answers, authorities] = [first, second].map((records) =>
      records.map(({ owner, ttl, value }) => {
        return { name: ownerOf(owner), type: TYPE.txt, ttl, data: encodeTxt(value), value };
      }),
    );
    const reply = { rcode: 'nxdomain', authoritative: true, answers, authorities } as const;
    const bytes = encodeReply(request, reply, limit);

    const [asked, read] = [dnsPacket.decode(packet), dnsPacket.decode(bytes)];
    const fits = encodeReply(request, reply, Infinity).length <= limit;
    expect(dnsPacket.decode.bytes).toBe(bytes.length);
    expect(bytes.length).toBeLessThanOrEqual(limit);
    expect(read).toMatchObject({
      ...{ id: asked.id, opcode: asked.opcode, flag_rd: asked.flag_rd, questions: asked.questions },
      ...{ type: 'response', rcode: 'NXDOMAIN', flag_aa: true, flag_tc: !fits },
      additionals: asked.additionals.map(({ flag_do }) => ({ type: 'OPT', flag_do })),
    });
    const theirs = [...read.answers, ...read.authorities].map(({ name, ttl, data }) => [
      name.toLowerCase(),
      ttl,
      Buffer.concat(data).toString(),
    ]);
    const ours = [...answers, ...authorities].map(({ name, ttl, value }) => [name, ttl, value]);
    expect(theirs).toEqual(fits ? ours : []);
  });
  fc.assert(property, { ...SEEDED, numRuns: 500 });
});
