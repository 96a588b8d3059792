import {
  type Manifest,
  MANIFEST_PROBLEMS,
  type ManifestPin,
  type ManifestReason,
  parseManifest,
  verifyManifest,
} from '../../protocol/manifest.ts';
import type { Parsed } from '../../protocol/parsed.ts';
import { formatTime, unixSeconds } from '../../protocol/time.ts';
import { Notifier, type Runtime } from '../../runtime/tasks.ts';
import type { Database } from '../db/database.ts';
import { ifRoom } from '../db/full-disk.ts';
import { readMeta, writeMeta } from '../db/meta.ts';
import type { Replicas } from '../db/replicas/replicas.ts';

export const MANIFEST_KEY = 'manifest';

export interface ManifestStoreDeps extends Runtime {
  database: Database;
  replicas: Replicas;
}

/**
 * Holds the highest manifest that this node has verified, across restarts. With no key pinned,
 * the first manifest in the cluster file pins its own key and name.
 */
export class ManifestStore {
  readonly topic = MANIFEST_KEY;
  readonly changes = new Notifier();
  /** Why the manifest in the cluster file was refused, if it was. */
  fileRefusal?: string;
  readonly #deps: ManifestStoreDeps;
  readonly #configured: ManifestPin;
  #current?: Manifest;
  /** A manifest that is in force, though the disk had no room to store it. */
  #unstored?: Manifest;
  /** The cluster file's manifest, if its expiry was refused. It may be our clock that is wrong. */
  #untimely?: string;
  #fromPeer = false;
  #lastPeerRefusal?: string;

  private constructor(deps: ManifestStoreDeps, pin: ManifestPin) {
    this.#deps = deps;
    this.#configured = pin;
  }

  static async open(deps: ManifestStoreDeps, pin: ManifestPin): Promise<ManifestStore> {
    const manifests = new ManifestStore(deps, pin);
    const wire = await deps.database.getMeta(MANIFEST_KEY);
    const stored = wire === undefined ? undefined : parseManifest(wire, pin);
    if (stored?.ok) manifests.#current = stored.value;
    else if (stored) {
      deps.log.warn({ reason: MANIFEST_PROBLEMS[stored.reason] }, 'stored manifest set aside');
    }
    return manifests;
  }

  /** An expired manifest still names the members, and still keeps a lower `seq` out. */
  get current(): Manifest | undefined {
    return this.#current;
  }

  get unexpired(): Manifest | undefined {
    const now = unixSeconds(this.#deps.clock.now());
    return this.#current && this.#current.exp >= now ? this.#current : undefined;
  }

  /** A manifest has come by gossip since start-up. */
  get hasGossiped(): boolean {
    return this.#fromPeer;
  }

  get pin(): ManifestPin {
    return {
      publicKey: this.#configured.publicKey ?? this.#current?.publicKey,
      clusterName: this.#configured.clusterName ?? this.#current?.clusterName,
    };
  }

  /** Takes a higher manifest that another process has stored, or that has become valid. */
  async refresh(): Promise<void> {
    if (this.#unstored) await this.#store(this.#unstored);
    if (this.#untimely && this.#verify(this.#untimely).ok) await this.offerFromFile(this.#untimely);
    const wire = await this.#deps.database.getMeta(MANIFEST_KEY);
    if (wire === this.#current?.wire) return;
    const stored = parseManifest(wire ?? '', this.pin);
    if (stored.ok && this.#isHigher(stored.value)) this.#install(stored.value, 'store');
    // A database that has gone back would let a lower `seq` in after a restart.
    const isLower = stored.ok ? stored.value.seq !== this.#current?.seq : wire === undefined;
    if (this.#current && isLower) await this.#store(this.#current);
  }

  async offerFromFile(wire: string | undefined): Promise<void> {
    this.#untimely = wire !== undefined && this.#isUntimely(wire) ? wire : undefined;
    this.fileRefusal = wire === undefined ? undefined : await this.#offer(wire, 'file');
    if (!this.fileRefusal) return;
    // A sibling often brings the next manifest before the file has it.
    const parsed = parseManifest(wire ?? '', this.pin);
    const isOvertaken = parsed.ok && parsed.value.seq < (this.#current?.seq ?? 0n);
    const level = isOvertaken ? 'info' : 'error';
    this.#deps.log[level]({ reason: this.fileRefusal }, 'manifest refused');
  }

  /** Peers that lag are ordinary, so only a manifest that could never be ours is reported. */
  async offerFromPeer(wire: string): Promise<void> {
    const { pin } = this;
    if (!pin.publicKey || wire === this.#current?.wire || wire === this.#lastPeerRefusal) return;
    const parsed = parseManifest(wire, pin);
    if (parsed.ok) {
      await this.#offer(wire, 'peer');
      return;
    }
    this.#lastPeerRefusal = wire;
    this.#deps.log.warn({ reason: MANIFEST_PROBLEMS[parsed.reason] }, "peer's manifest refused");
  }

  /** Gives the reason if the manifest is refused. */
  async #offer(wire: string, source: 'file' | 'peer'): Promise<string | undefined> {
    const verified = this.#verify(wire);
    if (!verified.ok) return MANIFEST_PROBLEMS[verified.reason];
    const offered = verified.value;

    const highest = this.#isHigher(offered) ? await this.#store(offered) : this.#current;
    if (highest && this.#isHigher(highest)) {
      this.#install(highest, source);
      await this.#deps.replicas.announce(this.topic);
    }
    if (highest?.wire === wire) return undefined;
    return `its seq ${String(offered.seq)} is not above ${String(highest?.seq)}, which is in force`;
  }

  #verify(wire: string): Parsed<Manifest, ManifestReason> {
    return verifyManifest(wire, this.pin, unixSeconds(this.#deps.clock.now()));
  }

  #isUntimely(wire: string): boolean {
    const verified = this.#verify(wire);
    return !verified.ok && (verified.reason === 'expired' || verified.reason === 'exp-too-far');
  }

  /** A full disk must not leave clients with a manifest that runs out. */
  async #store(offered: Manifest): Promise<Manifest> {
    const highest = await ifRoom(storeIfHighest(this.#deps.database, offered));
    this.#unstored = highest ? undefined : offered;
    return highest ?? offered;
  }

  #install(manifest: Manifest, source: 'file' | 'peer' | 'store'): void {
    this.#current = manifest;
    this.#fromPeer ||= source === 'peer';
    const { seq, exp, nodes } = manifest;
    const fields = { source, seq: String(seq), nodes: nodes.length, expiresAt: formatTime(exp) };
    this.#deps.log.info(fields, 'manifest installed');
    this.changes.notify();
  }

  #isHigher({ seq }: Manifest): boolean {
    return !this.#current || seq > this.#current.seq;
  }
}

/** Gives the offered or the stored manifest, whichever has the higher `seq`. */
export function storeIfHighest(database: Database, offered: Manifest): Promise<Manifest> {
  return database.write(async (transaction) => {
    const stored = parseManifest((await readMeta(transaction, MANIFEST_KEY)) ?? '', offered);
    if (stored.ok && stored.value.seq >= offered.seq) return stored.value;
    await writeMeta(transaction, MANIFEST_KEY, offered.wire);
    return offered;
  });
}
