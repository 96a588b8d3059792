import { setFlagsFromString } from 'node:v8';

/**
 * V8 sizes its heap by the machine's memory, and under load would let some 100 MB of garbage lie.
 * Both flags are read at each collection, so they can be set after start-up.
 */
export function keepHeapSmall(): void {
  setFlagsFromString('--semi-space-growth-factor=1');
  setFlagsFromString('--heap-growing-percent=50');
}
