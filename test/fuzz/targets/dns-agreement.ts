// Our DNS reader and writer against dns-packet's, on any bytes.
import dnsPacket from 'dns-packet';
import classes from 'dns-packet/classes.js';
import types from 'dns-packet/types.js';
import assert from 'node:assert/strict';
import {
  countsFit,
  encodeTxt,
  parseHeader,
  parseRequest,
  TYPE,
} from '../../../protocol/dns-message.ts';
import { encodeReply, MAX_TCP_BYTES } from '../../../protocol/dns-reply.ts';
import { canonicalName } from '../../../protocol/names.ts';
import { queryPacket } from '../../support/dns.ts';
import type { Targets } from '../target.ts';

/** The message, if dns-packet writes it back as it was, and it has one question and at most an OPT. */
function plainQueryIn(packet: Buffer) {
  if (!countsFit(packet)) return undefined;
  try {
    const message = dnsPacket.decode(packet);
    const { questions, answers, authorities, additionals } = message;
    const extras = [...answers, ...authorities, ...additionals];
    const isPlain = extras.length === 0 || (extras.length === 1 && additionals[0]?.type === 'OPT');
    const isExact = dnsPacket.encode(message).equals(packet);
    return questions.length === 1 && isPlain && isExact ? message : undefined;
  } catch {
    return undefined;
  }
}

/** dns-packet has no escapes, reads labels as UTF-8, and calls the root a dot. */
function asTheySpell(name: string) {
  const bytes = name.replace(/\\(\d{3})/g, (_, code) => String.fromCharCode(Number(code)));
  return Buffer.from(bytes, 'latin1').toString() || '.';
}

export const dnsAgreement: Targets = {
  'dns-agreement': () => ({
    seeds: [queryPacket('Mesh.Test', 'SOA'), queryPacket('a.mesh.test', 'TXT', { udpSize: 1232 })],
    maxBytes: 600,
    run(packet) {
      const header = parseHeader(packet);
      const request = header && parseRequest(packet, header);
      const plain = plainQueryIn(packet);
      if (!request?.ok) {
        assert(!plain, 'only dns-packet reads this query');
        return false;
      }

      assert(countsFit(packet), 'a sound message is screened out');
      const { question, edns } = request.value;
      const questionOnly = Buffer.from(packet.subarray(0, question.end)).fill(0, 6, 12);
      const { id, flags, flag_rd, flag_qr, questions } = dnsPacket.decode(questionOnly);
      assert.equal(dnsPacket.decode.bytes, question.end);
      const opcode = flags >> 11;
      assert.deepEqual(header, { id, opcode, isResponse: flag_qr, recursionDesired: flag_rd });
      const [asked] = questions;
      assert.equal(canonicalName(asTheySpell(question.name)), canonicalName(asked.name));
      assert.equal(types.toString(question.type), asked.type);
      assert.equal(classes.toString(question.class), asked.class);
      if (plain) {
        const theirs = plain.additionals.map((opt) => ({
          udpSize: opt.udpPayloadSize,
          version: opt.ednsVersion,
          dnssecOk: opt.flag_do,
        }));
        assert.deepEqual(edns, theirs[0]);
      }

      const value = packet.toString('hex');
      const answers = [{ name: question.name, type: TYPE.txt, ttl: 1, data: encodeTxt(value) }];
      const bytes = encodeReply(request.value, { rcode: 'noerror', answers }, MAX_TCP_BYTES);
      const reply = dnsPacket.decode(bytes);
      assert.equal(dnsPacket.decode.bytes, bytes.length);
      assert.deepEqual([reply.id, reply.questions], [id, questions]);
      const [answer] = reply.answers;
      assert.equal(canonicalName(answer.name), canonicalName(asked.name));
      assert.equal(Buffer.concat(answer.data).toString(), value);
      return true;
    },
  }),
};
