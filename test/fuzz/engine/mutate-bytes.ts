import type { Comparisons } from './comparisons.ts';
import type { Dice } from './dice.ts';

export interface Material {
  dice: Dice;
  corpus: Buffer[];
  comparisons: Comparisons;
  /** The string literals of the code that the target runs. */
  words: string[];
  maxBytes: number;
}

const EDGES = [0, 1, 2, 12, 16, 32, 63, 64, 127, 128, 192, 250, 254, 255];
const ODD_TEXT = ['\0', '\n', '\r\n', ' ', '"', '\\', '.', '%', '\ufeff', 'İ', 'K', '😀', '\u202e'];

function splice(bytes: Buffer, at: number, removed: number, inserted = Buffer.alloc(0)) {
  return Buffer.concat([bytes.subarray(0, at), inserted, bytes.subarray(at + removed)]);
}

function pieceOf(bytes: Buffer, dice: Dice) {
  const start = dice.below(bytes.length);
  return bytes.subarray(start, start + dice.size(bytes.length));
}

function filler({ dice, corpus, words }: Material) {
  const kind = dice.below(4);
  if (kind === 0) return Buffer.from(dice.pick(words) ?? '');
  if (kind === 1) return Buffer.from(dice.pick(ODD_TEXT));
  if (kind === 2) return Buffer.alloc(dice.size(8), dice.pick(EDGES));
  return pieceOf(dice.pick(corpus), dice);
}

/** Takes a byte for the length of what follows, as most of our formats do, and keeps the two in step. */
function refillField(bytes: Buffer, at: number, material: Material) {
  const { dice } = material;
  const field = bytes.subarray(at + 1, at + 1 + bytes[at]);
  const added = filler(material);
  const content = dice.pick([
    added,
    splice(field, dice.below(field.length), 0, added),
    Buffer.alloc(dice.pick(EDGES), field.length > 0 ? field : 'a'),
  ]);
  return splice(bytes, at, 1 + field.length, Buffer.from([content.length, ...content]));
}

/** Long runs are what show up work that grows faster than the input. */
function repeatPiece(bytes: Buffer, at: number, { dice, maxBytes }: Material) {
  const piece = bytes.subarray(at, at + dice.size(64));
  if (piece.length === 0) return bytes;
  const times = dice.size(Math.max(1, (maxBytes - bytes.length) / piece.length));
  return splice(bytes, at, 0, Buffer.alloc(times * piece.length, piece));
}

const setByte = (bytes: Buffer, at: number, value: number) =>
  splice(bytes, at, 1, Buffer.from([value]));

const MUTATIONS: ((bytes: Buffer, at: number, material: Material) => Buffer)[] = [
  (bytes, at, { dice }) => setByte(bytes, at, dice.below(256)),
  (bytes, at, { dice }) => setByte(bytes, at, dice.pick(EDGES)),
  (bytes, at, { dice }) => setByte(bytes, at, bytes[at] ^ (1 << dice.below(8))),
  (bytes, at, { dice }) => setByte(bytes, at, bytes[at] + dice.below(9) - 4),
  (bytes, at, { dice }) => splice(bytes, at, dice.size(bytes.length)),
  (bytes, at, material) => splice(bytes, at, 0, filler(material)),
  (bytes, at, material) => {
    const added = filler(material);
    return splice(bytes, at, added.length, added);
  },
  refillField,
  repeatPiece,
];

export function mutateBytes(bytes: Buffer, material: Material) {
  const { dice } = material;
  return dice.pick(MUTATIONS)(bytes, dice.below(bytes.length + 1), material);
}
