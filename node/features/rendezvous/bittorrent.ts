// This node on the BitTorrent DHT (Kademlia, BEP 5), used as a store of mutable items (BEP 44).
// A storer is a DHT node that holds an item. A router is a well-known node to join through.
import DHT from 'bittorrent-dht';
import { createHash } from 'node:crypto';
import { lookup } from 'node:dns/promises';
import type { HostPort } from '../../../protocol/address.ts';
import { type SigningKey, verifySignature } from '../../../protocol/keys.ts';
import { messageOf } from '../../../protocol/parsed.ts';
import { signedValueOf } from '../../../protocol/rendezvous/krpc.ts';
import { backoffMs } from '../../../runtime/backoff.ts';
import { abandonOnAbort, DeadlineExceeded, withDeadline } from '../../../runtime/deadline.ts';
import { Notifier, type Runtime, sleepUntilChange } from '../../../runtime/tasks.ts';
import { GuardedSocket, mayContact, type PacketResult } from './guarded-socket.ts';

const DEADLINE_MS = 10_000;
/** The library cannot cancel a lookup, and nodes that keep naming closer nodes prolong it. */
const STUCK_MS = 120_000;
const FIRST_NODE_MS = 2000;
const FIRST_RETRY_MS = 1000;
const MAX_VALUES_PER_SLOT = 4;
const MAX_ADDRESSES_PER_ROUTER = 4;
export const LIMITS = { concurrency: 128, maxValues: 1000, maxTables: 50 };

export interface Slot {
  key: SigningKey;
  salt: Buffer;
}

export interface ItemStore {
  /** Every distinct value that a storer gave before the deadline. */
  get(slot: Slot, signal: AbortSignal): Promise<Buffer[]>;
  put(slot: Slot, value: Buffer, signal: AbortSignal): Promise<void>;
}

export interface BitTorrentDeps extends Runtime {
  /** Whether the address policy alone lets this address be contacted. */
  isAllowed: (address: string) => boolean;
  count: (result: PacketResult) => void;
  resolve?: (host: string) => Promise<string[]>;
}

export interface BitTorrentSettings {
  host: string;
  port: number;
  routers: HostPort[];
  /** How often the routers are pinged again, so that a restarted router learns of this node. */
  greetMs: number;
}

export class BitTorrentNode implements ItemStore {
  readonly #deps: BitTorrentDeps;
  readonly #settings: BitTorrentSettings;
  readonly #routerAddresses = new Map<HostPort, string[]>();
  readonly #unresolved = new Set<HostPort>();
  readonly #operations = new Set<{ startedAt: number }>();
  readonly #connected = new Notifier();
  #dht?: DHT;

  constructor(deps: BitTorrentDeps, settings: BitTorrentSettings) {
    this.#deps = deps;
    this.#settings = settings;
  }

  get knownNodes(): number {
    return this.#dht?.nodes.count() ?? 0;
  }

  async run(signal: AbortSignal): Promise<void> {
    const { clock, count, isAllowed } = this.#deps;
    const permits = (address: string): boolean =>
      mayContact(address, [...this.#routerAddresses.values()].flat(), isAllowed);
    const socket = new GuardedSocket({ clock, count, permits });
    await socket.open(this.#settings.host, this.#settings.port);

    const { concurrency, maxValues, maxTables } = LIMITS;
    const dht = new DHT({ concurrency, maxValues, maxTables, bootstrap: false, socket, verify });
    this.#dht = dht;
    dht.on('node', () => {
      if (dht.nodes.count() === 1) void this.#introduce(signal);
    });
    try {
      await this.#stayConnected(dht, signal);
    } finally {
      this.#dht = undefined;
      this.#operations.clear();
      await new Promise<void>((done) => dht.destroy(done));
    }
  }

  async get({ key, salt }: Slot, signal: AbortSignal): Promise<Buffer[]> {
    const publicKey = Buffer.from(key.publicKey, 'hex');
    const target = createHash('sha1').update(publicKey).update(salt).digest();
    const values: Buffer[] = [];
    function keep(value: Buffer | undefined): void {
      const isNew = value && !values.some((other) => other.equals(value));
      if (isNew && values.length < MAX_VALUES_PER_SLOT) values.push(value);
    }

    // The library gives one value, but shows each storer's to this function.
    function collect(signature: Uint8Array, signed: Uint8Array, signer: Uint8Array): boolean {
      const isValid = publicKey.equals(signer) && verify(signature, signed, signer);
      if (isValid) keep(signedValueOf(Buffer.from(signed)));
      return isValid;
    }

    await this.#operate(signal, (dht, done) => {
      dht.get(target, { salt, cache: false, verify: collect }, (error, item) => {
        // The copy that this node stores for others does not pass through `collect`.
        keep(item?.v);
        done(error);
      });
    });
    return [...values];
  }

  async put({ key, salt }: Slot, value: Buffer, signal: AbortSignal): Promise<void> {
    const item = {
      k: Buffer.from(key.publicKey, 'hex'),
      salt,
      seq: Math.floor(this.#deps.clock.now()),
      v: value,
      sign: (message: Uint8Array) => key.sign(message),
    };
    const isDone = await this.#operate(signal, (dht, done) => dht.put(item, done));
    if (!isDone) throw new Error(`no storer took the record within ${DEADLINE_MS / 1000} s`);
  }

  /** Gives false if the deadline or an abort came first. */
  async #operate(
    signal: AbortSignal,
    start: (dht: DHT, done: (error: Error | null) => void) => void,
  ): Promise<boolean> {
    const { clock } = this.#deps;
    if (this.knownNodes === 0) {
      await sleepUntilChange(clock, FIRST_NODE_MS, [this.#connected], signal);
    }
    const dht = this.#dht;
    if (!dht || this.knownNodes === 0) throw new Error('no node of the BitTorrent DHT answers');

    const run = (): Promise<true> =>
      new Promise((resolve, reject) => {
        const operation = { startedAt: clock.monotonicNow() };
        this.#operations.add(operation);
        start(dht, (error) => {
          this.#operations.delete(operation);
          // A storer chooses the text of its refusal.
          if (error) reject(new Error(error.message.slice(0, 200)));
          else resolve(true);
        });
      });
    return withDeadline(clock, DEADLINE_MS, signal, (deadline) =>
      abandonOnAbort(run(), deadline),
    ).catch((error: unknown) => {
      if (error instanceof DeadlineExceeded || signal.aborted) return false;
      throw error;
    });
  }

  async #stayConnected(dht: DHT, signal: AbortSignal): Promise<void> {
    const { clock } = this.#deps;
    const { routers, greetMs } = this.#settings;
    let failures = 0;
    while (!signal.aborted) {
      for (const router of routers) void this.#greet(dht, router);
      failures = this.knownNodes > 0 ? 0 : failures + 1;
      const retryMs = backoffMs(failures, { firstMs: FIRST_RETRY_MS, maxMs: greetMs });
      await clock.sleep(failures === 0 ? greetMs : retryMs, signal);

      const [oldest] = this.#operations;
      if (oldest && clock.monotonicNow() - oldest.startedAt > STUCK_MS) {
        throw new Error('a lookup on the BitTorrent DHT never ended');
      }
    }
  }

  /** Kademlia's join: a lookup of our own id fills our table, and tells nearby nodes of us. */
  async #introduce(signal: AbortSignal): Promise<void> {
    const search = this.#operate(signal, (dht, done) => dht.lookup(dht.nodeId, done));
    this.#connected.notify();
    await search.catch(() => undefined);
  }

  async #greet(dht: DHT, router: HostPort): Promise<void> {
    const { log, resolve = resolveIpv4 } = this.#deps;
    try {
      const addresses = (await resolve(router.host)).slice(0, MAX_ADDRESSES_PER_ROUTER);
      this.#routerAddresses.set(router, addresses);
      this.#unresolved.delete(router);
    } catch (error) {
      const fields = { router: router.host, error: messageOf(error) };
      if (!this.#unresolved.has(router)) log.warn(fields, 'could not resolve a DHT router');
      this.#unresolved.add(router);
    }
    if (dht !== this.#dht) return;
    for (const host of this.#routerAddresses.get(router) ?? []) {
      dht.addNode({ host, port: router.port });
    }
  }
}

async function resolveIpv4(host: string): Promise<string[]> {
  const found = await lookup(host, { family: 4, all: true });
  return found.map(({ address }) => address);
}

function verify(signature: Uint8Array, message: Uint8Array, key: Uint8Array): boolean {
  const publicKey = Buffer.from(key).toString('hex');
  return verifySignature(Buffer.from(signature), Buffer.from(message), publicKey);
}
