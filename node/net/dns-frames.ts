// Over TCP, each DNS message follows its two-byte length.
import { u16 } from '../../protocol/bytes.ts';

export function frame(message: Buffer): Buffer {
  return Buffer.concat([u16(message.length), message]);
}

export async function* readFrames(stream: AsyncIterable<Buffer>): AsyncGenerator<Buffer> {
  let pending = Buffer.alloc(0);
  for await (const chunk of stream) {
    pending = Buffer.concat([pending, chunk]);
    while (pending.length >= 2 && pending.length >= 2 + pending.readUInt16BE()) {
      const end = 2 + pending.readUInt16BE();
      yield pending.subarray(2, end);
      pending = pending.subarray(end);
    }
  }
}
