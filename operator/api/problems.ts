import { z } from 'zod';
import { isObject } from '../../protocol/parsed.ts';
import { didYouMean } from '../../protocol/suggest.ts';

export interface Problem {
  path: PropertyKey[];
  message: string;
}

export type Checked<T> = { ok: true; value: T } | { ok: false; problems: Problem[] };

const TYPE_NAMES: Record<string, string> = {
  string: 'text',
  int: 'a whole number',
  number: 'a number',
  boolean: 'true or false',
  array: 'a list',
  object: 'a map of fields',
  record: 'a map of fields',
};

/** Validates and fills in defaults, with problems in words for the person who wrote the YAML. */
export function check<T>(schema: z.ZodType<T>, input: unknown): Checked<T> {
  const result = schema.safeParse(input, { error: explain });
  if (result.success) return { ok: true, value: result.data };
  return { ok: false, problems: result.error.issues.flatMap((issue) => problemsOf(issue, schema)) };
}

export function formatProblem({ path, message }: Problem): string {
  return path.length === 0 ? message : `${z.core.toDotPath(path)}: ${message}`;
}

function explain(issue: z.core.$ZodRawIssue): string | undefined {
  switch (issue.code) {
    case 'invalid_type':
      if (issue.input === undefined) return 'is required';
      return `must be ${TYPE_NAMES[issue.expected] ?? issue.expected}${quotingHint(issue.input)}`;
    case 'invalid_value':
      return `must be ${issue.values.map(String).join(' or ')}`;
    case 'too_small':
      return `must be at least ${issue.minimum.toString()}`;
    case 'too_big':
      if (issue.origin === 'array') return `must have at most ${issue.maximum.toString()} items`;
      return `must be at most ${issue.maximum.toString()}${issue.origin === 'string' ? ' characters long' : ''}`;
    default:
      return undefined;
  }
}

/** In YAML, quotes alone decide whether 3 or true is text. */
function quotingHint(input: unknown): string {
  return typeof input === 'string' && /^([0-9]+|true|false)$/.test(input) ? ', with no quotes' : '';
}

function problemsOf(issue: z.core.$ZodIssue, schema: z.ZodType): Problem[] {
  if (issue.code !== 'unrecognized_keys') return [{ path: issue.path, message: issue.message }];
  const known = fieldsAt(z.toJSONSchema(schema, { io: 'input' }), issue.path);
  return issue.keys.map((key) => ({
    path: [...issue.path, key],
    message: `unknown field${didYouMean(key, known)}`,
  }));
}

function fieldsAt(schema: unknown, [step, ...rest]: PropertyKey[]): string[] {
  if (!isObject(schema)) return [];
  const properties = isObject(schema.properties) ? schema.properties : {};
  if (step === undefined) return Object.keys(properties);
  return fieldsAt(typeof step === 'string' ? properties[step] : schema.items, rest);
}
