// A BitTorrent DHT of a test's own, which knows no public router.
import DHT from 'bittorrent-dht';
import { once } from 'node:events';
import { verifySignature } from '../../protocol/keys.ts';

interface Options {
  host: string;
  count: number;
  /** Of the first node, which is the router. Any free one by default. */
  port?: number;
}

function verify(signature: Uint8Array, message: Uint8Array, key: Uint8Array) {
  const publicKey = Buffer.from(key).toString('hex');
  return verifySignature(Buffer.from(signature), Buffer.from(message), publicKey);
}

async function startStorer(host: string, port: number, bootstrap: string[] | false) {
  const storer = new DHT({ bootstrap, verify });
  // In the same tick, or its first packet would bind it to every interface.
  storer.listen(port, host);
  await Promise.all([once(storer, 'listening'), once(storer, 'ready')]);
  return storer;
}

/** Starts `count` nodes in this process, bound to `host`. */
export async function startPrivateDht({ host, count, port = 0 }: Options) {
  const storers = [await startStorer(host, port, false)];
  const routers = [`${host}:${storers[0].address().port}`];
  while (storers.length < count) storers.push(await startStorer(host, 0, routers));

  async function stop() {
    await Promise.all(storers.map((storer) => new Promise((done) => storer.destroy(done))));
  }
  return { routers, stop };
}
