import { parseJsonObject } from '../../protocol/parsed.ts';

export const PACKED_TYPE = 'application/msgpack';

export interface Encoding {
  type: string;
  encode(message: object): Buffer;
  decode(bytes: Buffer): Record<string, unknown> | undefined;
}

export const AS_JSON: Encoding = {
  type: 'application/json',
  encode: (message) => Buffer.from(JSON.stringify(message)),
  decode: (bytes) => parseJsonObject(bytes.toString()),
};

export async function asMsgpack(): Promise<Encoding> {
  const { pack, unpack } = await import('../../protocol/packed.ts');
  return { type: PACKED_TYPE, encode: pack, decode: unpack };
}
