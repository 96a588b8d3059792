import {
  type Manifest,
  MANIFEST_PROBLEMS,
  type ManifestPin,
  parseManifest,
  verifyManifest,
} from '../../protocol/manifest.ts';
import { formatTime, unixSeconds } from '../../protocol/time.ts';
import type { Replicas } from '../replicas/replicas.ts';
import { type Database, readMeta, writeMeta } from '../store/database.ts';
import { ifRoom } from '../store/full-disk.ts';
import { Changes, type Runtime } from '../tasks.ts';

export const MANIFEST_KEY = 'manifest';

export interface KeeperDeps {
  database: Database;
  replicas: Replicas;
}

/**
 * Holds the highest manifest that this node has verified, across restarts. With no key pinned,
 * the first manifest in the cluster file pins its own key and name.
 */
export class ManifestKeeper {
  readonly topic = MANIFEST_KEY;
  readonly changes = new Changes();
  /** Why the manifest in the cluster file is not the one in force, if it is not. */
  fileRefusal?: string;
  readonly #database: Database;
  readonly #replicas: Replicas;
  readonly #runtime: Runtime;
  readonly #configured: ManifestPin;
  #current?: Manifest;
  /** In force, though the disk had no room for it. */
  #unstored?: Manifest;
  #fromPeer = false;
  #lastPeerRefusal?: string;

  private constructor({ database, replicas }: KeeperDeps, pin: ManifestPin, runtime: Runtime) {
    this.#database = database;
    this.#replicas = replicas;
    this.#configured = pin;
    this.#runtime = runtime;
  }

  static async open(deps: KeeperDeps, pin: ManifestPin, runtime: Runtime): Promise<ManifestKeeper> {
    const keeper = new ManifestKeeper(deps, pin, runtime);
    const wire = await deps.database.getMeta(MANIFEST_KEY);
    const stored = wire === undefined ? undefined : parseManifest(wire, pin);
    if (stored?.ok) keeper.#current = stored.value;
    else if (stored) {
      runtime.log.warn({ reason: MANIFEST_PROBLEMS[stored.reason] }, 'stored manifest set aside');
    }
    return keeper;
  }

  /** It may have expired: it then still names the members, and bars lower ones. */
  get current(): Manifest | undefined {
    return this.#current;
  }

  get unexpired(): Manifest | undefined {
    const now = unixSeconds(this.#runtime.clock.now());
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

  /** Takes a higher manifest that another process has stored. */
  async refresh(): Promise<void> {
    if (this.#unstored) await this.#store(this.#unstored);
    const wire = await this.#database.getMeta(MANIFEST_KEY);
    if (wire === undefined || wire === this.#current?.wire) return;
    const stored = parseManifest(wire, this.pin);
    if (stored.ok && this.#isHigher(stored.value)) this.#install(stored.value, 'store');
  }

  async offerFromFile(wire: string | undefined): Promise<void> {
    this.fileRefusal = wire === undefined ? undefined : await this.#offer(wire, 'file');
    if (!this.fileRefusal) return;
    // A sibling often brings the next manifest before the file has it.
    const parsed = parseManifest(wire ?? '', this.pin);
    const isOvertaken = parsed.ok && parsed.value.seq < (this.#current?.seq ?? 0n);
    const level = isOvertaken ? 'info' : 'error';
    this.#runtime.log[level]({ reason: this.fileRefusal }, 'manifest refused');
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
    this.#runtime.log.warn({ reason: MANIFEST_PROBLEMS[parsed.reason] }, "peer's manifest refused");
  }

  /** Gives the reason if the manifest is refused. */
  async #offer(wire: string, source: 'file' | 'peer'): Promise<string | undefined> {
    const verified = verifyManifest(wire, this.pin, unixSeconds(this.#runtime.clock.now()));
    if (!verified.ok) return MANIFEST_PROBLEMS[verified.reason];
    const offered = verified.value;

    const highest = this.#isHigher(offered) ? await this.#store(offered) : this.#current;
    if (highest && this.#isHigher(highest)) {
      this.#install(highest, source);
      await this.#replicas.announce(this.topic);
    }
    if (highest?.wire === wire) return undefined;
    return `its seq ${String(offered.seq)} is not above ${String(highest?.seq)}, which is in force`;
  }

  /** A full disk must not leave clients with a manifest that runs out. */
  async #store(offered: Manifest): Promise<Manifest> {
    const highest = await ifRoom(storeIfHighest(this.#database, offered));
    this.#unstored = highest ? undefined : offered;
    return highest ?? offered;
  }

  #install(manifest: Manifest, source: 'file' | 'peer' | 'store'): void {
    this.#current = manifest;
    this.#fromPeer ||= source === 'peer';
    const { seq, exp, nodes } = manifest;
    const fields = { source, seq: String(seq), nodes: nodes.length, expiresAt: formatTime(exp) };
    this.#runtime.log.info(fields, 'manifest installed');
    this.changes.notify();
  }

  #isHigher({ seq }: Manifest): boolean {
    return !this.#current || seq > this.#current.seq;
  }
}

/** Gives the higher of the two, since another process may have stored one. */
export function storeIfHighest(database: Database, offered: Manifest): Promise<Manifest> {
  return database.write(async (transaction) => {
    const stored = parseManifest((await readMeta(transaction, MANIFEST_KEY)) ?? '', offered);
    if (stored.ok && stored.value.seq >= offered.seq) return stored.value;
    await writeMeta(transaction, MANIFEST_KEY, offered.wire);
    return offered;
  });
}
