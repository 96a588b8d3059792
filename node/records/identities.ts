import { type Identity, parseIdentity, PREFIXES } from '../../protocol/mail-records.ts';
import type { LiveRow, Row } from './row.ts';

/** Compares the identities in rows. It checks each signature once, and lasts for one transaction. */
export class Identities {
  readonly #byHash = new Map<string, Identity | undefined>();

  verifies(row: Row): boolean {
    return this.#identityIn(row) !== undefined;
  }

  /**
   * Clients fail on two copies of one identity, so only the newest stays. That may not be `row`.
   */
  superseded(row: Row, held: LiveRow[]): Row[] {
    const holder = this.#identityIn(row)?.holder;
    const copies = [...held.filter(({ hash }) => hash !== row.hash), row].flatMap((copy) => {
      const identity = this.#identityIn(copy);
      return identity && identity.holder === holder ? [{ row: copy, ts: identity.ts }] : [];
    });
    return copies
      .sort((a, b) => b.ts - a.ts || (a.row.hash < b.row.hash ? -1 : 1))
      .slice(1)
      .map((copy) => copy.row);
  }

  #identityIn({ hash, value }: Row): Identity | undefined {
    if (!value?.startsWith(PREFIXES.identity)) return undefined;
    if (!this.#byHash.has(hash)) {
      const parsed = parseIdentity(value);
      this.#byHash.set(hash, parsed.ok ? parsed.value : undefined);
    }
    return this.#byHash.get(hash);
  }
}
