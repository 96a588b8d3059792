import { isObject } from '../../protocol/parsed.ts';

/** Whether `live` has all that `desired` has. Defaults and other managers' fields do not count. */
export function isSubset(desired: unknown, live: unknown): boolean {
  if (desired === undefined) return true;
  if (Array.isArray(desired)) {
    // The API server leaves out an empty list.
    const items: unknown = live ?? [];
    if (!Array.isArray(items) || items.length !== desired.length) return false;
    return desired.every((item, index) => isSubset(item, items[index]));
  }
  if (!isObject(desired)) return desired === live;
  const fields = live ?? {};
  return (
    isObject(fields) &&
    Object.entries(desired).every(([key, value]) => isSubset(value, fields[key]))
  );
}
