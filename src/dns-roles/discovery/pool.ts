// Which members of a pool an answer lists, and in which order.

import type { ProberRule } from './verdicts.js';

/**
 * How an answer is chosen from the members that are healthy. `round-robin` lists them all, starting with the next each
 * time. `weighted` gives one, each as often as its weight says. `failover` gives the first.
 */
export type BalancingMethod = 'round-robin' | 'weighted' | 'failover';

export const BALANCING_METHODS: readonly BalancingMethod[] = ['round-robin', 'weighted', 'failover'];

export interface Member extends ProberRule {
  /** Host and port together, in the one spelling that identifies the member. */
  readonly address: string;
  readonly host: string;
  readonly port: number;
  readonly family: 4 | 6;
  readonly datacenter: string | undefined;
  readonly weight: number;
  /** Its own setting. Its name, its data centre or the store may still disable it. */
  readonly enabled: boolean;
}

/** Chooses from members that are healthy. Each kind of question has its own, or interleaved kinds would skip turns. */
class Rotation {
  #turn = 0;
  readonly #credits = new Map<Member, number>();

  roundRobin(members: readonly Member[]): Member[] {
    const first = this.#turn++ % members.length;
    return [...members.slice(first), ...members.slice(0, first)];
  }

  /** Smooth weighted round-robin: each member gains its weight in credit, and the one with the most loses the total. */
  weighted(members: readonly Member[]): Member[] {
    const creditOf = (member: Member): number => this.#credits.get(member) ?? 0;
    let total = 0;
    for (const member of members) {
      this.#credits.set(member, creditOf(member) + member.weight);
      total += member.weight;
    }
    const chosen = members.reduce((best, member) => (creditOf(member) > creditOf(best) ? member : best));
    this.#credits.set(chosen, creditOf(chosen) - total);
    return [chosen];
  }
}

export class Pool {
  readonly #method: BalancingMethod;
  readonly #rotations = new Map<string, Rotation>();
  #enabled: readonly Member[] = [];
  #usable: readonly Member[] = [];

  constructor(method: BalancingMethod) {
    this.#method = method;
  }

  /** No member is enabled. */
  get isEmpty(): boolean {
    return this.#enabled.length === 0;
  }

  /** `usable` are those of the `enabled` members that clients can be sent to. */
  setMembers(enabled: readonly Member[], usable: readonly Member[]): void {
    this.#enabled = enabled;
    this.#usable = usable;
  }

  /** The members of one address family that an answer can have now. */
  listed(family: 4 | 6): Member[] {
    const ofFamily = (members: readonly Member[]): Member[] => members.filter((member) => member.family === family);
    // When all seem down, it may be the prober that has failed. A client that is given them all can find out.
    if (this.#usable.length === 0) return ofFamily(this.#enabled);
    return ofFamily(this.#usable).slice(0, this.#method === 'failover' ? 1 : undefined);
  }

  /** The members of one address family to answer with, best first. `kind` names the rotation that takes a turn. */
  choose(family: 4 | 6, kind: string): Member[] {
    const listed = this.listed(family);
    if (listed.length < 2) return listed;
    const name = `${kind} ${family}`;
    const rotation = this.#rotations.get(name) ?? new Rotation();
    this.#rotations.set(name, rotation);
    return this.#method === 'weighted' && this.#usable.length > 0
      ? rotation.weighted(listed)
      : rotation.roundRobin(listed);
  }
}
