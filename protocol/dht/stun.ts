// As much of STUN (RFC 8489) as it takes to learn one's IPv4 address.
const BINDING_REQUEST = 0x0001;
const BINDING_SUCCESS = 0x0101;
const MAGIC_COOKIE = 0x2112a442;
const XOR_MAPPED_ADDRESS = 0x0020;
const IPV4 = 0x01;
const HEADER_BYTES = 20;

export const TRANSACTION_BYTES = 12;

export function bindingRequest(transaction: Buffer): Buffer {
  const header = Buffer.alloc(HEADER_BYTES - TRANSACTION_BYTES);
  header.writeUInt16BE(BINDING_REQUEST, 0);
  header.writeUInt32BE(MAGIC_COOKIE, 4);
  return Buffer.concat([header, transaction]);
}

/** The address that the server saw, if the packet is a successful answer to this request. */
export function mappedAddress(packet: Buffer, request: Buffer): string | undefined {
  const isAnswer =
    packet.subarray(4, HEADER_BYTES).equals(request.subarray(4, HEADER_BYTES)) &&
    packet.readUInt16BE(0) === BINDING_SUCCESS &&
    packet.readUInt16BE(2) === packet.length - HEADER_BYTES;
  if (!isAnswer) return undefined;

  for (let at = HEADER_BYTES; at + 4 <= packet.length;) {
    const length = packet.readUInt16BE(at + 2);
    const value = packet.subarray(at + 4, at + 4 + length);
    if (packet.readUInt16BE(at) === XOR_MAPPED_ADDRESS && value.length === 8 && value[1] === IPV4) {
      const address = Buffer.alloc(4);
      address.writeInt32BE(value.readInt32BE(4) ^ MAGIC_COOKIE);
      return address.join('.');
    }
    at += 4 + Math.ceil(length / 4) * 4;
  }
  return undefined;
}
