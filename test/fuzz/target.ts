// What a fuzz target is, and what the targets share.
import { isNestedWithin, parseJsonObject } from '../../protocol/parsed.ts';
import { START_MS } from '../support/clock.ts';

export interface Subject {
  /** Inputs from our own encoders. Each must be accepted. */
  seeds: (Buffer | string)[];
  maxBytes?: number;
  /** Says whether the parser accepted the input, and throws if it did something wrong. */
  run(input: Buffer): boolean | Promise<boolean>;
  close?(): Promise<void>;
}

export type Targets = Record<string, () => Subject | Promise<Subject>>;

/** Time stands still, so that a saved input does the same tomorrow. */
export const NOW = START_MS / 1000;

export const jsonIn = (input: Buffer) => parseJsonObject(input.toString());

export const asJson = (values: object[]) => values.map((value) => JSON.stringify(value));

/** Cuts a stream into pieces, whose length its last byte picks. */
export function piecesOf(stream: Buffer) {
  const step = 1 + (stream.at(-1) ?? 0);
  return Array.from({ length: Math.ceil(stream.length / step) }, (_, index) =>
    stream.subarray(index * step, (index + 1) * step),
  );
}

/** Whether a target can walk the value, to sign it, with no risk to its own stack. */
export const isShallow = (value: unknown) => isNestedWithin(value, 32);

/** For a parser that refuses by throwing: only an error written for the user counts as a refusal. */
export async function unlessRefused<T>(parse: () => T | Promise<T>) {
  try {
    return { value: await parse() };
  } catch (error) {
    for (let cause = error; cause instanceof Error; cause = cause.cause) {
      if (cause instanceof TypeError || cause instanceof RangeError) throw error;
    }
    return undefined;
  }
}
