import { describe, expect, test } from 'vitest';
import { Comparisons } from '../fuzz/engine/comparisons.ts';
import { Coverage } from '../fuzz/engine/coverage.ts';
import { Dice } from '../fuzz/engine/dice.ts';
import { search } from '../fuzz/engine/search.ts';

describe('the search', () => {
  /** Each check that an input passes reaches a statement of its own, and the last hides a bug. */
  function searchBehind(checks, { counted }: { counted: boolean }) {
    const file = { s: checks.map(() => 0), b: {} };
    const coverage = new Coverage({ file });
    const comparisons = new Comparisons();
    function run(input: Buffer) {
      if (input.length !== 4) return false;
      const passed = checks.findIndex((check) => !check(input, comparisons.isEqual));
      if (passed === -1) throw new Error('the bug');
      if (counted) file.s[passed]++;
      return true;
    }
    const isOver = (runs: number) => runs > 5000;
    const options = { coverage, comparisons, dice: new Dice(1), words: () => [], isOver };
    return search({ seeds: ['abcd'], maxBytes: 4, run }, { ...options, onInput() {} });
  }

  const threeBytes = [0xff, 0x7f, 0x10].map((byte, index) => (input) => input[index] === byte);

  test('follows coverage to a bug, and gives its input', async () => {
    const { finding } = await searchBehind(threeBytes, { counted: true });
    expect(finding?.input.toString('hex')).toMatch(/^ff7f10/);
  });

  test('does not find that bug by chance', async () => {
    expect((await searchBehind(threeBytes, { counted: false })).finding).toBeUndefined();
  });

  test('takes a value that it could never guess from a comparison', async () => {
    const isMagic = (input, isEqual) => isEqual(input.readUInt32BE(), 0xdeadbeef, 0);
    const { finding } = await searchBehind([isMagic], { counted: false });
    expect(finding?.input.toString('hex')).toBe('deadbeef');
  });
});
