// One name of a discovery server: which of its members are enabled and healthy, and the configs to publish for them.

import { encodeName } from '../../dns/names.js';
import type { DiscoveryEvent } from './events.js';
import { type Member, Pool } from './pool.js';
import { type ProbeOutcome, Prober } from './prober.js';
import { type DiscoveryKeys, type PublishedConfigs, publishedKeys } from './published-keys.js';
import type { NameSettings } from './settings.js';
import { type Decision, UNDECIDED, type Verdict } from './verdicts.js';
import type { Zone } from './zone.js';

/** What a name needs of the node that serves it. */
export interface NameHost {
  readonly node: string;
  readonly keys: DiscoveryKeys | undefined;
  isEnabled(name: NameSettings, member: Member): boolean;
  /** Joins this node's verdict with those of the other nodes. */
  decide(name: NameSettings, member: Member, own: Verdict | undefined): Decision;
  onVerdictChange(): void;
  emit(event: DiscoveryEvent): void;
}

/** No prober has a verdict yet. Unlike a member whose probers are dead, such a member is not listed beside healthy ones. */
const isUnprobed = ({ votes }: Decision): boolean => votes.length === 0;

export class ServedName implements Zone {
  readonly settings: NameSettings;
  readonly apex: Uint8Array;
  readonly pool: Pool;
  readonly prober: Prober;
  readonly #host: NameHost;
  readonly #sharedConfigs: ReturnType<typeof publishedKeys> | undefined;
  /** By address, for the enabled members. */
  #decisions: ReadonlyMap<string, Decision>;

  /** Members that the `previous` settings had too keep their health. */
  constructor(settings: NameSettings, host: NameHost, previous?: ServedName) {
    this.settings = settings;
    this.apex = encodeName(settings.name);
    this.pool = new Pool(settings.method);
    this.prober = (settings.probe && previous?.prober) || new Prober();
    this.#host = host;
    this.#sharedConfigs = host.keys && publishedKeys(host.keys, settings.profiles);
    this.#decisions = previous ? previous.#decisions : new Map();
  }

  decisionOf({ address }: Member): Decision {
    return this.#decisions.get(address) ?? UNDECIDED;
  }

  configsOf(member: Member): PublishedConfigs | undefined {
    if (this.#sharedConfigs) return this.#sharedConfigs();
    const { fetched, verdict } = this.prober.histories.get(member.address) ?? {};
    if (!fetched) return undefined;
    const ttl = Math.floor((fetched.expires - performance.now()) / 1000);
    // A healthy member that only this node cannot reach may have changed its keys many times since.
    if (ttl < 0 && !verdict?.healthy && this.decisionOf(member).health === 'healthy') return undefined;
    // Otherwise, configs that may not be kept are still the best that is known, and go out with a TTL of zero.
    return { bytes: fetched.bytes, ttl: Math.max(0, ttl) };
  }

  /** Starts and stops probes, so that exactly the enabled members are probed. */
  watch(): void {
    const { probe } = this.settings;
    if (!probe) return;
    this.prober.watch(this.#enabledMembers(), {
      settings: probe,
      config: () => this.#sharedConfigs?.()?.first,
      onProbe: (member, outcome) => this.#onProbe(member, outcome),
    });
  }

  /** Decides each member's health anew, and reports what has changed. */
  judge(): void {
    const { settings } = this;
    const before = this.#decisions;
    const enabled = this.#enabledMembers();
    const decisionFor = (member: Member): Decision =>
      settings.probe
        ? this.#host.decide(settings, member, this.prober.histories.get(member.address)?.verdict)
        : UNDECIDED;
    this.#decisions = new Map(enabled.map((member) => [member.address, decisionFor(member)]));
    const isUsable = (decision: Decision): boolean =>
      !settings.probe || (decision.health !== 'unhealthy' && !isUnprobed(decision));
    this.pool.setMembers(
      enabled,
      enabled.filter((member) => isUsable(this.decisionOf(member))),
    );
    for (const member of enabled) this.#reportChange(member, before.get(member.address) ?? UNDECIDED);
  }

  #enabledMembers(): Member[] {
    return this.settings.members.filter((member) => this.#host.isEnabled(this.settings, member));
  }

  #onProbe({ address }: Member, { duration, error, changed }: ProbeOutcome): void {
    this.#host.emit({ type: 'probe', name: this.settings.name, member: address, duration, error });
    if (!changed) return;
    this.judge();
    this.#host.onVerdictChange();
  }

  #reportChange(member: Member, before: Decision): void {
    const now = this.decisionOf(member);
    if (isUnprobed(now) || (now.health === before.health && !isUnprobed(before))) return;
    const about = { name: this.settings.name, member: member.address };
    const { emit } = this.#host;
    if (now.health === 'unknown') emit({ type: 'member-unknown', ...about });
    else if (now.health === 'healthy') emit({ type: 'member-health', ...about, healthy: true, error: undefined });
    else emit({ type: 'member-health', ...about, healthy: false, error: this.#errorOf(member) });
  }

  /** Why an unhealthy member is so: this node's own error if its verdict counts, and otherwise another node's reason. */
  #errorOf(member: Member): Error | undefined {
    const against = this.decisionOf(member).counted.filter(({ healthy }) => !healthy);
    if (against.some(({ node }) => node === this.#host.node)) return this.prober.histories.get(member.address)?.error;
    return new Error(`as seen from ${against[0]?.node}: ${against[0]?.reason}`);
  }
}
