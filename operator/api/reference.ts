import { isObject } from '../../protocol/parsed.ts';
import { type OpenApiSchema, openApiSchema } from './crd.ts';
import { API_VERSION } from './group.ts';
import { DMP_CLUSTER, DMP_NODE, type KindDefinition } from './kinds.ts';

/** The Markdown page that lists every field of both kinds. */
export function referencePage(): string {
  const sections = [
    '<!-- Generated from operator/api by `make generate`. -->',
    '# Resources',
    `Both kinds are namespaced, in \`${API_VERSION}\`. [Conditions](conditions.md) explains their conditions, and [One machine](one-machine.md) which fields \`dmp up\` ignores.`,
    ...kindSections(DMP_CLUSTER),
    '`spec.template` takes every field of a DmpNode spec except `clusterRef`, `externalCluster` and `suspend`.',
    ...kindSections(DMP_NODE),
  ];
  return `${sections.join('\n\n')}\n`;
}

function kindSections({ kind, shortName, description, spec, status }: KindDefinition): string[] {
  const header = ['| Field | Type | Default | Meaning |', '|---|---|---|---|'];
  const lines = [...rows('spec', openApiSchema(spec)), ...rows('status', openApiSchema(status))];
  return [
    `## ${kind}`,
    `${description} Short name: \`${shortName}\`.`,
    [...header, ...lines].join('\n'),
  ];
}

function rows(path: string, parent: OpenApiSchema): string[] {
  if (path === 'spec.template') return [];
  if (isObject(parent.items)) return rows(`${path}[]`, parent.items);

  return Object.entries(parent.properties ?? {}).flatMap(([name, field]) => {
    if (typeof field === 'boolean') return [];
    const inherited = isObject(parent.default) ? parent.default[name] : undefined;
    const schema = { ...field, default: field.default ?? inherited };
    const required = path.startsWith('spec') && parent.required?.includes(name);
    const fallback = required ? 'required' : defaultOf(schema);
    const cells = [`\`${path}.${name}\``, typeOf(schema), fallback, schema.description];
    return [`| ${cells.join(' | ')} |`, ...rows(`${path}.${name}`, schema)];
  });
}

function typeOf(schema: OpenApiSchema): string {
  if (schema.enum) return schema.enum.map((value) => `\`${String(value)}\``).join(', ');
  if (schema.maximum !== undefined) return `${schema.minimum ?? 0} to ${schema.maximum}`;
  if (schema.type === 'array') return schema.maxItems ? `list of up to ${schema.maxItems}` : 'list';
  return typeof schema.type === 'string' ? schema.type : 'integer or string';
}

function defaultOf({ default: value }: OpenApiSchema): string {
  return value === undefined || typeof value === 'object' ? '' : `\`${JSON.stringify(value)}\``;
}
