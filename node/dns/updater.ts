import { CLASS, type DnsRequest, RCODE, type Rcode, TYPE } from '../../protocol/dns-message.ts';
import { type Change, comparable, parseUpdate, type Update } from '../../protocol/dns-update.ts';
import { parseOwnerName } from '../../protocol/names.ts';
import { accept, messageOf, type Parsed, refuse } from '../../protocol/parsed.ts';
import type { Logger } from '../../runtime/log.ts';
import { type TsigCredential, writerOf } from '../auth/credential.ts';
import { type Access, keyAccess } from '../auth/scopes.ts';
import { isStorable } from '../records/row.ts';
import type { RecordStore, WriteCounter } from '../records/store.ts';
import type { Transaction } from '../records/transaction.ts';
import type { Authority } from './authority.ts';
import type { ClaimValidator } from './claims.ts';
import { type HeldRecord, unmetPrerequisite } from './prerequisites.ts';

/** Clients send one change in a message. This leaves room for a whole prekey pool. */
export const MAX_RECORDS = 256;
const TTL_FOR_ZERO = 60;
/** This part of the UPDATEs in flight is kept for writers that have none in flight. */
export const RESERVED_IN_FLIGHT = 1 / 4;

export interface UpdaterDeps {
  records: RecordStore;
  authority: Authority;
  claims: ClaimValidator;
  isQuarantined: () => boolean;
  writes: WriteCounter;
  log: Logger;
}

interface Writer {
  id: string;
  accessTo(name: string): Access | undefined;
  /** Is given the name of each value that the UPDATE adds anew, and may still refuse it. */
  charge?(names: string[]): string | undefined;
}

/** Applies an UPDATE (RFC 2136): all of it, or none. */
export class Updater {
  readonly #deps: UpdaterDeps;
  readonly #maxInFlight: number;
  readonly #inFlightByWriter = new Map<string, number>();
  #inFlight = 0;

  constructor(deps: UpdaterDeps, maxInFlight: number) {
    this.#deps = deps;
    this.#maxInFlight = maxInFlight;
  }

  async apply(
    request: DnsRequest,
    key: TsigCredential | undefined,
    address: string,
  ): Promise<Rcode> {
    const { writes, log } = this.#deps;
    // Anyone can send unsigned updates, so those must not be able to fill the log.
    const result = await this.#decide(request, key, address).catch((error: unknown) => {
      log[key ? 'warn' : 'debug']({ error: messageOf(error) }, 'update failed');
      return refuse('unavailable');
    });

    writes.inc({ via: key ? 'update' : 'claim', result: result.ok ? 'ok' : result.reason });
    if (result.ok) return 'noerror';
    log[key ? 'info' : 'debug']({ key: key?.keyName, reason: result.reason }, 'update refused');
    return rcodeFor(result.reason);
  }

  async #decide(
    request: DnsRequest,
    key: TsigCredential | undefined,
    address: string,
  ): Promise<Parsed<undefined, string>> {
    const { authority, claims } = this.#deps;
    const { question: zone, answers, authorities } = request;
    if (zone.type !== TYPE.soa) return refuse('formerr');
    if (zone.class !== CLASS.in || !authority.apexes.includes(zone.name)) return refuse('notauth');
    if (answers.length + authorities.length > MAX_RECORDS) return refuse('too-many-changes');
    const id = key ? writerOf(key) : claims.writerFor(address);
    if (this.#isBusyFor(id)) return refuse('busy');
    if (this.#deps.isQuarantined()) return refuse('unavailable');

    const update = parseUpdate(request);
    if (!update.ok) return update;
    if (key) {
      const accessTo = (name: string): Access | undefined => keyAccess(key.scopes, name);
      return this.#commit(update.value, { id, accessTo });
    }
    const admitted = claims.admit(update.value.changes, zone.name, id);
    if (!admitted.ok) return admitted;
    const stranger: Writer = {
      id,
      accessTo: () => 'shared',
      charge: (names) => claims.charge(names, id),
    };
    return this.#commit({ ...update.value, changes: admitted.value }, stranger);
  }

  async #commit(
    { prerequisites, changes }: Update,
    writer: Writer,
  ): Promise<Parsed<undefined, string>> {
    const problem = changes.map((change) => this.#changeProblem(change, writer)).find(Boolean);
    if (problem) return refuse(problem);

    const edited = this.#deps.records.edit((transaction) => {
      const refusal =
        unmetPrerequisite(prerequisites, (name) => this.#heldAt(name, transaction)) ??
        makeChanges(transaction, changes, writer);
      return refusal ? refuse(refusal) : accept(undefined);
    });
    this.#countInFlight(writer.id, 1);
    return edited.finally(() => this.#countInFlight(writer.id, -1));
  }

  #isBusyFor(writer: string): boolean {
    const part = this.#inFlightByWriter.has(writer) ? 1 - RESERVED_IN_FLIGHT : 1;
    return this.#inFlight >= part * this.#maxInFlight;
  }

  #countInFlight(writer: string, step: 1 | -1): void {
    this.#inFlight += step;
    const count = (this.#inFlightByWriter.get(writer) ?? 0) + step;
    if (count > 0) this.#inFlightByWriter.set(writer, count);
    else this.#inFlightByWriter.delete(writer);
  }

  #changeProblem(change: Change, writer: Writer): string | undefined {
    const { maxTtl, maxValueBytes } = this.#deps.records.limits;
    if (change.action === 'other') return 'not-txt';
    const access = writer.accessTo(change.name);
    if (!access || (change.action === 'remove' && access !== 'own')) return 'out-of-scope';
    if (parseOwnerName(change.name) === undefined) return 'bad-name';
    if (change.action === 'remove') return undefined;
    if (!isStorable(change.value)) return 'bad-value';
    return change.ttl > maxTtl || Buffer.byteLength(change.value) > maxValueBytes
      ? 'over-cap'
      : undefined;
  }

  #heldAt(name: string, transaction: Transaction): HeldRecord[] {
    const { authority } = this.#deps;
    const values = authority.isSynthetic(name) ? authority.txt(name) : transaction.live(name);
    return [
      ...values.map(({ value }) => ({ type: TYPE.txt, value })),
      ...authority
        .infrastructure(name)
        .map((record) => ({ type: record.type, value: comparable(record) })),
    ];
  }
}

function makeChanges(
  transaction: Transaction,
  changes: Change[],
  writer: Writer,
): string | undefined {
  const newAt: string[] = [];
  for (const change of changes) {
    const isNew = writer.charge && change.action === 'add' && !transaction.holds(change);
    if (isNew) newAt.push(change.name);
    const noRoom = makeChange(transaction, change, writer);
    if (noRoom) return noRoom;
  }
  return writer.charge?.(newAt);
}

function makeChange(transaction: Transaction, change: Change, writer: Writer): string | undefined {
  const { name } = change;
  if (change.action === 'add') {
    const shared = writer.accessTo(name) === 'shared';
    return transaction.add({
      ...change,
      ttl: change.ttl || TTL_FOR_ZERO,
      writer: writer.id,
      shared,
    });
  }
  // A delete of an absent value succeeds, so it must also stop a value that is still
  // being replicated.
  if (change.action === 'remove' && change.value) {
    return transaction.removeEverywhere(name, change.value, writer.id);
  }
  if (change.action === 'remove' && change.value === undefined) transaction.remove(name);
  return undefined;
}

/** SERVFAIL tells a client to try again later, and REFUSED that it need not. */
function rcodeFor(reason: string): Rcode {
  if (Object.hasOwn(RCODE, reason)) return reason as Rcode;
  return ['busy', 'unavailable', 'claim-rate'].includes(reason) ? 'servfail' : 'refused';
}
