// A discovery server without its sockets: its names, its probes, and what it shares with the other nodes.

import { wrongType } from '../../base/arguments.js';
import { invalidArgument } from '../../base/errors.js';
import { type DnsQuery, RCODE, TYPE } from '../../dns/message.js';
import { rcodeName } from '../../dns/records.js';
import type { DiscoveryEvent } from './events.js';
import type { Member } from './pool.js';
import type { DiscoveryKeys } from './published-keys.js';
import { type NameHost, ServedName } from './served-name.js';
import type { NameSettings, Settings } from './settings.js';
import { Sharing, type SharingNode } from './sharing.js';
import type { DiscoveryStore, Report } from './store.js';
import { datacenterKey, memberKey, nameKey, readSubjectKey } from './subjects.js';
import { type Decision, decide, decideAlone, type Verdict, type Vote } from './verdicts.js';
import { answerFrom } from './zone.js';

const RECORD_TYPES = new Map<number, string>(Object.entries(TYPE).map(([name, code]) => [code, name]));

export interface DirectoryOptions {
  readonly node: string;
  readonly keys?: DiscoveryKeys | undefined;
  readonly store?: DiscoveryStore | undefined;
  readonly emit: (event: DiscoveryEvent) => void;
}

export class Directory implements NameHost, SharingNode {
  readonly node: string;
  readonly keys: DiscoveryKeys | undefined;
  readonly emit: (event: DiscoveryEvent) => void;
  readonly sharing: Sharing | undefined;
  settings: Settings;
  names: readonly ServedName[] = [];
  #isProbing = false;

  /** It can answer at once, but probes and publishes nothing until `start`. */
  constructor(settings: Settings, { node, keys, store, emit }: DirectoryOptions) {
    this.node = node;
    this.keys = keys;
    this.emit = emit;
    this.settings = settings;
    this.sharing = store && new Sharing(store, this);
    this.update(settings);
  }

  start(): void {
    this.#isProbing = true;
    this.onSharedChange();
    this.sharing?.start();
  }

  update(settings: Settings): void {
    const previous = new Map(this.names.map((served) => [served.settings.name, served]));
    for (const { prober } of this.names) prober.stop();
    this.settings = settings;
    this.names = settings.names.map((name) => new ServedName(name, this, previous.get(name.name)));
    this.onSharedChange();
  }

  async close(): Promise<void> {
    this.#isProbing = false;
    for (const { prober } of this.names) prober.stop();
    await this.sharing?.close();
  }

  readonly answer = (query: DnsQuery, transport: 'udp' | 'tcp'): Uint8Array => {
    const { bytes, rcode, records, name, member } = answerFrom(this.names, query, transport);
    const recordType = RECORD_TYPES.get(query.question.type) ?? 'other';
    const result = rcode === RCODE.NOERROR && records === 0 ? 'NODATA' : rcodeName(rcode);
    this.emit({ type: 'dns-answer', recordType, result });
    if (name !== undefined) this.emit({ type: 'name-answer', name, recordType, member });
    return bytes;
  };

  async setEnabled(subject: unknown, enabled: unknown): Promise<void> {
    const key = readSubjectKey(subject);
    if (typeof enabled !== 'boolean') throw wrongType('enabled', 'true or false', enabled);
    if (!this.sharing) throw invalidArgument('there is no store; set enabled in the settings instead');
    // A misspelt subject would leave traffic going to the place that was meant to be drained.
    if (!this.#subjectKeys().includes(key) && !this.isDisabledInStore(key)) throw invalidArgument(`there is no ${key}`);
    await this.sharing.setEnabled(key, enabled);
  }

  isDisabledInStore(key: string): boolean {
    return this.sharing?.disabled.has(key) ?? false;
  }

  isEnabled({ name, enabled }: NameSettings, member: Member): boolean {
    const datacenter = member.datacenter === undefined ? undefined : this.settings.datacenters.get(member.datacenter);
    const keys = [
      nameKey(name),
      memberKey(name, member.address),
      ...(datacenter ? [datacenterKey(datacenter.name)] : []),
    ];
    return (
      enabled && member.enabled && datacenter?.enabled !== false && !keys.some((key) => this.isDisabledInStore(key))
    );
  }

  decide({ name }: NameSettings, member: Member, own: Verdict | undefined): Decision {
    const votes: Vote[] = own ? [{ node: this.node, datacenter: this.settings.datacenter, ...own }] : [];
    if (!this.sharing?.isConnected) return decideAlone(votes);
    for (const { node, datacenter, verdicts } of this.sharing.others) {
      const verdict = verdicts.get(memberKey(name, member.address));
      if (verdict) votes.push({ node, datacenter, ...verdict });
    }
    return decide(member, votes, this.settings.proberPools);
  }

  get probeInterval(): number {
    return Math.min(...this.settings.names.flatMap(({ probe }) => probe?.interval ?? []));
  }

  report(): Report {
    const verdicts = new Map<string, Verdict>();
    for (const { settings, prober } of this.names) {
      for (const [address, { verdict }] of prober.histories) {
        if (verdict) verdicts.set(memberKey(settings.name, address), verdict);
      }
    }
    return { node: this.node, datacenter: this.settings.datacenter, verdicts };
  }

  onVerdictChange(): void {
    void this.sharing?.sync();
  }

  onSharedChange(): void {
    for (const served of this.names) {
      if (this.#isProbing) served.watch();
      served.judge();
    }
  }

  #subjectKeys(): string[] {
    const { names, datacenters } = this.settings;
    return [
      ...Array.from(datacenters.keys(), datacenterKey),
      ...names.flatMap(({ name, members }) => [
        nameKey(name),
        ...members.map(({ address }) => memberKey(name, address)),
      ]),
    ];
  }
}
