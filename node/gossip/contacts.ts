/** How our own attempts to reach one peer have gone. Times are in milliseconds, and 0 is never. */
export interface Contact {
  attemptAt: number;
  answerAt: number;
  /** In a row. */
  failures: number;
  error?: string;
}

const UNTRIED: Readonly<Contact> = { attemptAt: 0, answerAt: 0, failures: 0 };

export class Contacts {
  #contacts = new Map<string, Contact>();

  get(key: string): Readonly<Contact> {
    return this.#contacts.get(key) ?? UNTRIED;
  }

  answered(key: string, attemptAt: number, now: number): void {
    this.#contacts.set(key, { attemptAt, answerAt: now, failures: 0 });
  }

  failed(key: string, attemptAt: number, error: string): void {
    const { answerAt, failures } = this.get(key);
    this.#contacts.set(key, { attemptAt, answerAt, failures: failures + 1, error });
  }

  entries(): [string, Contact][] {
    return [...this.#contacts];
  }

  replace(entries: [string, Contact][]): void {
    this.#contacts = new Map(entries);
  }

  keepOnly(keys: Set<string>): void {
    for (const key of this.#contacts.keys()) if (!keys.has(key)) this.#contacts.delete(key);
  }
}
