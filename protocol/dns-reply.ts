import {
  CLASS,
  type DnsRequest,
  encodeName,
  HEADER_BYTES,
  POINTER,
  RCODE,
  type Rcode,
  TYPE,
} from './dns-message.ts';

/** The largest datagram that crosses nearly every network whole. It also bounds amplification. */
export const MAX_UDP_BYTES = 1232;
const PLAIN_UDP_BYTES = 512;
export const MAX_TCP_BYTES = 65_535;

export interface ReplyRecord {
  name: string;
  type: number;
  ttl: number;
  data: Buffer;
}

export interface Reply {
  rcode: Rcode;
  authoritative?: boolean;
  answers?: ReplyRecord[];
  authorities?: ReplyRecord[];
  additionals?: ReplyRecord[];
}

/** As much of a request as could be read. */
export type Answered = Pick<DnsRequest, 'header'> & Partial<DnsRequest>;

export function udpLimit({ edns }: Answered): number {
  return Math.min(Math.max(edns?.udpSize ?? 0, PLAIN_UDP_BYTES), MAX_UDP_BYTES);
}

/** A reply of at most `limit` bytes. One that does not fit loses its records and has TC set. */
export function encodeReply(request: Answered, reply: Reply, limit: number): Buffer {
  const whole = encode(request, reply, false);
  if (whole.length <= limit) return whole;
  if (reply.additionals?.length) return encodeReply(request, { ...reply, additionals: [] }, limit);
  return encode(request, { rcode: reply.rcode, authoritative: reply.authoritative }, true);
}

function encode({ header, question, edns }: Answered, reply: Reply, truncated: boolean): Buffer {
  const { answers = [], authorities = [], additionals = [] } = reply;
  const rcode = RCODE[reply.rcode];
  const flags =
    0x8000 |
    (header.opcode << 11) |
    (reply.authoritative ? 0x0400 : 0) |
    (truncated ? 0x0200 : 0) |
    (header.recursionDesired ? 0x0100 : 0) |
    (rcode & 0xf);

  const head = Buffer.allocUnsafe(HEADER_BYTES);
  head.writeUInt16BE(header.id, 0);
  head.writeUInt16BE(flags, 2);
  head.writeUInt16BE(question ? 1 : 0, 4);
  head.writeUInt16BE(answers.length, 6);
  head.writeUInt16BE(authorities.length, 8);
  head.writeUInt16BE(additionals.length + (edns ? 1 : 0), 10);

  const parts = question ? [head, question.bytes] : [head];
  for (const { name, type, ttl, data } of [...answers, ...authorities, ...additionals]) {
    const owner = name === question?.name ? QUESTION_NAME : encodeName(name);
    parts.push(owner, recordFields(type, CLASS.in, ttl, data.length), data);
  }
  if (edns) {
    const extendedFlags = ((rcode >> 4) << 24) | (edns.dnssecOk ? 0x8000 : 0);
    parts.push(ROOT_NAME, recordFields(TYPE.opt, MAX_UDP_BYTES, extendedFlags, 0));
  }
  return Buffer.concat(parts);
}

const QUESTION_NAME = Buffer.from([POINTER, HEADER_BYTES]);
const ROOT_NAME = encodeName('');

/** What stands between a record's name and its data. */
export function recordFields(type: number, klass: number, ttl: number, length: number): Buffer {
  const fields = Buffer.allocUnsafe(10);
  fields.writeUInt16BE(type, 0);
  fields.writeUInt16BE(klass, 2);
  fields.writeUInt32BE(ttl, 4);
  fields.writeUInt16BE(length, 8);
  return fields;
}
