import { formatKey, type KubeObject, type ObjectKey } from './types.ts';

/** Names the group, within its namespace, that an object is in. */
export type Grouping<T> = (object: T) => string | undefined;

export function byLabel(label: string): Grouping<KubeObject> {
  return ({ metadata }) => metadata.labels?.[label];
}

export class GroupIndex<T extends KubeObject> {
  readonly #grouping: Grouping<T>;
  readonly #groups = new Map<string, Map<string, T>>();

  constructor(grouping: Grouping<T>, objects: T[]) {
    this.#grouping = grouping;
    for (const object of objects) this.#add(object);
  }

  /** In order of name, so that a change to one object does not reorder the rest. */
  get(group: ObjectKey): T[] {
    const objects = [...(this.#groups.get(formatKey(group))?.values() ?? [])];
    return objects.sort((a, b) => (a.metadata.name < b.metadata.name ? -1 : 1));
  }

  replace(before: T | undefined, after: T | undefined): void {
    if (before) this.#remove(before);
    if (after) this.#add(after);
  }

  #add(object: T): void {
    const id = this.#idOf(object);
    if (id === undefined) return;
    const group = this.#groups.get(id) ?? new Map<string, T>();
    this.#groups.set(id, group.set(object.metadata.name, object));
  }

  #remove(object: T): void {
    const id = this.#idOf(object);
    if (id === undefined) return;
    const group = this.#groups.get(id);
    group?.delete(object.metadata.name);
    if (group?.size === 0) this.#groups.delete(id);
  }

  #idOf(object: T): string | undefined {
    const name = this.#grouping(object);
    return name && formatKey({ namespace: object.metadata.namespace, name });
  }
}
