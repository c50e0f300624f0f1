// Which members are well, and whose turn it is.

/**
 * How an answer is chosen from the members that are well. `round-robin` lists them all, starting with the next each
 * time. `weighted` gives one, each as often as its weight says. `failover` gives the first.
 */
export type BalancingMethod = 'round-robin' | 'weighted' | 'failover';

export const BALANCING_METHODS: readonly BalancingMethod[] = ['round-robin', 'weighted', 'failover'];

/** So many probes in a row must agree before a member changes state: one lost packet moves no traffic. */
const PROBES_TO_CHANGE = 2;

export interface Member {
  /** Host and port together, in the one spelling that identifies the member. */
  readonly address: string;
  readonly host: string;
  readonly port: number;
  readonly family: 4 | 6;
  readonly datacenter: string | undefined;
  readonly weight: number;
  /** Neither it nor its data centre is disabled. */
  readonly enabled: boolean;
}

interface Health {
  up: boolean;
  /** The latest probes that said otherwise. */
  dissent: number;
}

/** Chooses from members that are well. Each kind of question has its own, or interleaved kinds would skip turns. */
class Rotation {
  #turn = 0;
  readonly #credits = new Map<Member, number>();

  roundRobin(members: readonly Member[]): Member[] {
    const first = this.#turn++ % members.length;
    return [...members.slice(first), ...members.slice(0, first)];
  }

  /** Smooth weighted round-robin: all earn their weight, and the richest is chosen and pays for everyone. */
  weighted(members: readonly Member[]): Member[] {
    const creditOf = (member: Member): number => this.#credits.get(member) ?? 0;
    let total = 0;
    for (const member of members) {
      this.#credits.set(member, creditOf(member) + member.weight);
      total += member.weight;
    }
    const chosen = members.reduce((richest, member) => (creditOf(member) > creditOf(richest) ? member : richest));
    this.#credits.set(chosen, creditOf(chosen) - total);
    return [chosen];
  }
}

export class Pool {
  readonly members: readonly Member[];
  readonly #method: BalancingMethod;
  readonly #health = new Map<string, Health>();
  readonly #rotations = new Map<string, Rotation>();

  /** Members that were in the `previous` pool keep their health. */
  constructor(members: readonly Member[], method: BalancingMethod, previous?: Pool) {
    this.members = members;
    this.#method = method;
    for (const { address, enabled } of members) {
      const health = previous && enabled && previous.#health.get(address);
      if (health) this.#health.set(address, health);
    }
  }

  /** A member is not up until a probe has said so. */
  isUp({ address }: Member): boolean {
    return this.#health.get(address)?.up ?? false;
  }

  /** Notes a probe's outcome, and says whether that changed the member's state. The first probe decides alone. */
  report({ address }: Member, up: boolean): boolean {
    const health = this.#health.get(address);
    if (health) health.dissent = health.up === up ? 0 : health.dissent + 1;
    if (health && health.dissent < PROBES_TO_CHANGE) return false;
    this.#health.set(address, { up, dissent: 0 });
    return true;
  }

  /** The members of one address family to answer with, best first. `kind` names the rotation that takes a turn. */
  choose(family: 4 | 6, kind: string): Member[] {
    const enabled = this.members.filter((member) => member.enabled);
    const up = enabled.filter((member) => this.isUp(member));
    const candidates = (up.length > 0 ? up : enabled).filter((member) => member.family === family);
    if (candidates.length === 0) return [];

    const name = `${kind} ${family}`;
    const rotation = this.#rotations.get(name) ?? new Rotation();
    this.#rotations.set(name, rotation);
    // When all seem down the fault may be the prober's, and a client that is given them all can find out.
    if (up.length === 0 || this.#method === 'round-robin') return rotation.roundRobin(candidates);
    return this.#method === 'weighted' ? rotation.weighted(candidates) : candidates.slice(0, 1);
  }
}
