import { closest, distance } from 'fastest-levenshtein';

/** "; did you mean X?" if one of the known names is close to a misspelt one, else nothing. */
export function didYouMean(name: string, known: string[]): string {
  if (known.length === 0) return '';
  const nearest =
    known.find((candidate) => candidate.toLowerCase() === name.toLowerCase()) ??
    closest(name, known);
  const close = distance(name.toLowerCase(), nearest.toLowerCase()) <= Math.ceil(name.length / 3);
  return close ? `; did you mean ${nearest}?` : '';
}
