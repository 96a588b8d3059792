import { didYouMean } from '../../protocol/suggest.ts';
import type { Rate } from '../net/rate-limiter.ts';
import { decimal, type Form } from './forms.ts';
import { UNUSED_VARIABLES, type Variable, VARIABLES } from './variables.ts';

export type Environment = Record<string, string | undefined>;

/** `docker run --env-file` keeps the quotes and carriage returns of the file. */
export function unquoted(text: string): string {
  const trimmed = text.trim();
  return trimmed.replace(/^(["'])(.*)\1$/, '$2').trim();
}

/** Reads variables, and gathers every problem so that one start-up reports them all. */
export class SettingsReader {
  readonly problems: string[] = [];
  readonly warnings: string[] = [];
  readonly #environment: Environment;

  constructor(environment: Environment) {
    this.#environment = environment;
    const known: string[] = [...VARIABLES];
    for (const name of Object.keys(environment)) {
      if (!/^\uFEFF?\s*DMP_/i.test(name) || known.includes(name)) continue;
      const unused = UNUSED_VARIABLES.get(name);
      this.warnings.push(
        unused
          ? `${name} has no effect: ${unused}`
          : `${name} is unknown${didYouMean(name, known)}`,
      );
    }
  }

  isSet(name: Variable): boolean {
    return this.#text(name) !== '';
  }

  get<T>(name: Variable, form: Form<T>): T | undefined {
    const text = this.#text(name);
    return text === '' ? undefined : this.#parse(name, text, form);
  }

  list<T>(name: Variable, form: Form<T>): T[] {
    return this.#text(name)
      .split(',')
      .map((item) => item.trim())
      .filter((item) => item !== '')
      .map((item) => this.#parse(`each item of ${name}`, item, form))
      .filter((item) => item !== undefined);
  }

  rate(perSecond: Variable, burst: Variable, fallback: Rate): Rate {
    return {
      perSecond: this.get(perSecond, decimal(0)) ?? fallback.perSecond,
      burst: this.get(burst, decimal(0)) ?? fallback.burst,
    };
  }

  require(holds: boolean, problem: string): void {
    if (!holds) this.problems.push(problem);
  }

  #text(name: Variable): string {
    return unquoted(this.#environment[name] ?? '');
  }

  #parse<T>(what: string, text: string, form: Form<T>): T | undefined {
    const value = form.parse(text);
    // A URL that is refused may well have a password in it.
    const shown = form.secret ? '' : `, not ${JSON.stringify(text.replace(/\/\/.*@/, '//…@'))}`;
    this.require(value !== undefined, `${what} must be ${form.expected}${shown}`);
    return value;
  }
}
