// Changes one value of a JSON text. Nearly every change to its bytes would stop at `JSON.parse`.
import { isShallow, jsonIn } from '../target.ts';
import { type Material, mutateBytes } from './mutate-bytes.ts';

const NUMBERS = [0, 1, -1, 0.5, 255, 65_536, 2 ** 31, 2 ** 32, 1e13, 2 ** 53 - 1, 2 ** 53, 1e308];
const ODD_VALUES = [null, true, false, '', '\ud800', 'a\0', [], {}, { toString: 0 }, ...NUMBERS];
const ODD_NAMES = ['__proto__', 'constructor', 'toString', 'toJSON', 'length', '0', '', 'extra'];
/** Stands for a list nested too deeply for `JSON.stringify` to write. */
const DEEP = '\0deep';

interface Place {
  owner: object;
  name: string;
}

function placesIn(owner: unknown): Place[] {
  if (typeof owner !== 'object' || owner === null) return [];
  return Object.entries(owner).flatMap(([name, value]) => [{ owner, name }, ...placesIn(value)]);
}

function changed(value: unknown, material: Material): unknown {
  const { dice, corpus, words } = material;
  const kind = dice.below(8);
  if (kind === 0) return dice.pick(ODD_VALUES);
  if (kind === 1) return dice.pick([dice.pick(words), [value], DEEP, undefined]);
  if (kind === 2) {
    const other = jsonIn(dice.pick(corpus));
    const place = isShallow(other) ? dice.pick(placesIn(other)) : undefined;
    return place && Reflect.get(place.owner, place.name);
  }
  if (typeof value === 'string') return mutateBytes(Buffer.from(value), material).toString();
  if (typeof value === 'number') {
    return dice.pick([value + dice.size(1e9), value - dice.size(1e9), dice.pick(NUMBERS)]);
  }
  if (Array.isArray(value)) return [...value, ...Array(dice.size(70)).fill(dice.pick(value))];
  if (typeof value !== 'object') return !value;
  const name = dice.pick([dice.pick(ODD_NAMES), dice.pick(words)]);
  return { ...value, [name]: dice.pick([dice.pick(ODD_VALUES), DEEP]) };
}

export function mutateJson(bytes: Buffer, material: Material) {
  const { dice, maxBytes } = material;
  const root = { value: jsonIn(bytes) };
  if (root.value === undefined || !isShallow(root.value)) return mutateBytes(bytes, material);

  const { owner, name } = dice.pick(placesIn(root));
  Reflect.set(owner, name, changed(Reflect.get(owner, name), material));
  const depth = dice.size(maxBytes / 2);
  const text = JSON.stringify(root.value) ?? '';
  return Buffer.from(text.replace(JSON.stringify(DEEP), '['.repeat(depth) + ']'.repeat(depth)));
}
