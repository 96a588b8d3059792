import { formatMembers } from '../../protocol/cluster-file.ts';
import { untilInSync } from './cluster.ts';
import { type Env, spawnNode, urlOf } from './node.ts';
import { scratchFile } from './scratch.ts';
import { link } from './servers.ts';

export type Member = Awaited<ReturnType<typeof spawnNode>>;
export type Partition = (from: number, to: number) => boolean;
type Launch = (env: Env, member: number) => Promise<Member>;

/** Processes that reach each other only over links that can be cut. Clients reach them all. */
export class Fleet {
  nodes: Member[] = [];
  readonly #launch: Launch;
  readonly #links: ({ from: number; to: number } & Awaited<ReturnType<typeof link>>)[] = [];

  constructor(launch: Launch = (env) => spawnNode(env)) {
    this.#launch = launch;
  }

  async start(envs: Env[]) {
    for (const [from, env] of envs.entries()) {
      env.DMP_MEMBERS_FILE = await this.#membersFile(envs, from);
    }
    this.nodes = await Promise.all(envs.map(this.#launch));
    await untilInSync(this.nodes);
  }

  async crash(member: number, newSettings?: Env) {
    await this.nodes[member].kill('SIGKILL');
    await this.revive(member, newSettings);
  }

  async revive(member: number, newSettings: Env = {}) {
    this.nodes[member] = await this.#launch({ ...this.nodes[member].env, ...newSettings }, member);
  }

  /** Breaks the links that `isCut` names, and mends the others. */
  cut(isCut: Partition, how: 'cut' | 'silence' = 'cut') {
    for (const path of this.#links) path[isCut(path.from, path.to) ? how : 'mend']();
  }

  async #membersFile(envs: Env[], from: number) {
    const members = [];
    for (const [to, env] of envs.entries()) {
      const path = await link(Number(env.DMP_HTTP_PORT));
      this.#links.push({ from, to, ...path });
      const dial = `http://127.0.0.1:${path.port}`;
      members.push({ id: env.DMP_NODE_ID, endpoint: urlOf(env), dial });
    }
    return scratchFile(formatMembers(members));
  }
}
