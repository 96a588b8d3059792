// A DNS client for tests. It is built on dns-packet, and shares no code with the server.
import dnsPacket from 'dns-packet';
import { createHmac, randomInt } from 'node:crypto';
import { createSocket } from 'node:dgram';
import { once } from 'node:events';
import { connect } from 'node:net';

export function queryPacket(
  name: string,
  type: string,
  { udpSize = 0, ednsVersion = 0, flags = 0 } = {},
) {
  return dnsPacket.encode({
    id: randomInt(0x10000),
    type: 'query',
    flags,
    questions: [{ name, type }],
    additionals: udpSize ? [{ type: 'OPT', name: '.', udpPayloadSize: udpSize, ednsVersion }] : [],
  });
}

function u16(value: number) {
  return Buffer.from([value >> 8, value & 0xff]);
}

function txtData(value: string | Buffer) {
  const bytes = Buffer.from(value);
  const strings = [];
  for (let start = 0; start < bytes.length; start += 255) {
    strings.push(bytes.subarray(start, start + 255));
  }
  return Buffer.concat(strings.flatMap((string) => [Buffer.from([string.length]), string]));
}

export const [IN, NONE, ANY] = [1, 254, 255];
export const [A, TXT] = [1, 16];

export function record(name: string, type: number, klass: number, ttl = 0, data = Buffer.alloc(0)) {
  const fields = [u16(type), u16(klass), u16(ttl >> 16), u16(ttl), u16(data.length)];
  return Buffer.concat([dnsPacket.name.encode(name), ...fields, data]);
}

export const add = (name: string, value: string | Buffer, ttl = 300) =>
  record(name, TXT, IN, ttl, txtData(value));
export const remove = (name: string, value?: string) =>
  value === undefined ? record(name, TXT, ANY) : record(name, TXT, NONE, 0, txtData(value));

export function updatePacket(zone: string, changes: Buffer[], prerequisites: Buffer[] = []) {
  const header = [randomInt(0x10000), 5 << 11, 1, prerequisites.length, changes.length, 0].map(u16);
  return Buffer.concat([
    ...header,
    dnsPacket.name.encode(zone),
    u16(6),
    u16(IN),
    ...prerequisites,
    ...changes,
  ]);
}

export interface Key {
  name: string;
  algorithm: string;
  secret: string;
}

/** Adds a TSIG record (RFC 8945). */
export function signed(
  message: Buffer,
  key: Key,
  { time = Math.floor(Date.now() / 1000), macBytes = 32 } = {},
) {
  const [name, algorithm] = [key.name, key.algorithm].map((text) => dnsPacket.name.encode(text));
  const when = Buffer.concat([Buffer.alloc(6), u16(300)]);
  when.writeUIntBE(time, 0, 6);
  const variables = Buffer.concat([
    name,
    u16(ANY),
    Buffer.alloc(4),
    algorithm,
    when,
    Buffer.alloc(4),
  ]);
  const hmac = createHmac('sha256', Buffer.from(key.secret, 'hex'))
    .update(message)
    .update(variables);
  const mac = hmac.digest().subarray(0, macBytes);

  const data = Buffer.concat([
    algorithm,
    when,
    u16(mac.length),
    mac,
    message.subarray(0, 2),
    Buffer.alloc(4),
  ]);
  const packet = Buffer.concat([message, record(key.name, 250, ANY, 0, data)]);
  packet.writeUInt16BE(message.readUInt16BE(10) + 1, 10);
  return packet;
}

/** The error and the MAC's length in a reply's TSIG record, for hmac-sha256. */
export function tsigOf(reply) {
  const data = reply.additionals.at(-1)?.data.subarray('.hmac-sha256.'.length + 8);
  const macBytes = data.readUInt16BE();
  return { macBytes, error: data.readUInt16BE(macBytes + 4) };
}

export function decode(packet: Buffer) {
  const reply = dnsPacket.decode(packet);
  const values = reply.answers.flatMap(({ type, data }) =>
    type === 'TXT' ? Buffer.concat(data).toString() : [],
  );
  return { ...reply, values, bytes: packet.length };
}

/** Sends datagrams from one socket, and gives all that came back before the reply to the last. */
export async function sendDatagrams(port: number, packets: Buffer[], host = '127.0.0.1') {
  const socket = createSocket(host.includes(':') ? 'udp6' : 'udp4');
  const lastId = packets.at(-1).subarray(0, 2);
  const replies: Buffer[] = [];
  socket.on('message', (reply) => {
    replies.push(reply);
    if (reply.subarray(0, 2).equals(lastId)) socket.emit('answered');
  });
  try {
    for (const packet of packets) socket.send(packet, port, host);
    await once(socket, 'answered', { signal: AbortSignal.timeout(10_000) });
    return replies;
  } finally {
    socket.close();
  }
}

/** Sends messages on one connection, all at once, and gives every reply. */
export async function sendOverTcp(port: number, packets: Buffer[], host = '127.0.0.1') {
  const socket = connect(port, host);
  socket.end(Buffer.concat(packets.flatMap((packet) => [u16(packet.length), packet])));
  let stream = Buffer.concat(await socket.toArray());
  const replies: Buffer[] = [];
  while (stream.length > 0) {
    const end = 2 + stream.readUInt16BE();
    replies.push(stream.subarray(2, end));
    stream = stream.subarray(end);
  }
  return replies;
}

export async function exchange(port: number, packet: Buffer, transport: 'udp' | 'tcp' = 'udp') {
  const [reply] = await (transport === 'udp' ? sendDatagrams : sendOverTcp)(port, [packet]);
  return decode(reply);
}
