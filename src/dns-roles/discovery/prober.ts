// This node's own probes of one pool, and its verdicts.

import { setTimeout as sleep } from 'node:timers/promises';
import type { OdohConfig } from '../../odoh/configs.js';
import type { Member } from './pool.js';
import { type FetchedConfigs, type ProbeSettings, probe } from './probe.js';
import type { Verdict } from './verdicts.js';

/** So many probes in a row must agree before a verdict changes, so that one lost packet moves no traffic. */
const PROBES_TO_CHANGE = 2;

/** What the probes of one member have shown. */
export class ProbeHistory {
  /** Absent until the first probe has ended. */
  verdict: Verdict | undefined;
  /** The error of the latest failed probe. */
  error: Error | undefined;
  /** The configs of the latest good probe that fetched any. */
  fetched: FetchedConfigs | undefined;
  /** The number of probes in a row that disagreed with the verdict. */
  #disagreements = 0;

  /** Notes a probe's outcome, and says whether that changed the verdict. The first probe decides alone. */
  record(error: Error | undefined): boolean {
    this.error = error ?? this.error;
    this.#disagreements = this.verdict?.healthy === !error ? 0 : this.#disagreements + 1;
    const changed = !this.verdict || this.#disagreements >= PROBES_TO_CHANGE;
    if (changed) this.#disagreements = 0;
    if (this.#disagreements === 0) this.verdict = { healthy: !error, reason: error?.message };
    return changed;
  }
}

export interface ProbeOutcome {
  readonly duration: number;
  readonly error: Error | undefined;
  /** Whether the verdict changed. */
  readonly changed: boolean;
}

export interface ProbeTask {
  readonly settings: ProbeSettings;
  /** The key that is being published. A member that lacks it must not be listed beside it. */
  config(): OdohConfig | undefined;
  onProbe(member: Member, outcome: ProbeOutcome): void;
}

async function probeUntil(signal: AbortSignal, member: Member, history: ProbeHistory, task: ProbeTask): Promise<void> {
  while (!signal.aborted) {
    const started = performance.now();
    let error: Error | undefined;
    try {
      history.fetched = (await probe(member, task.settings, task.config(), signal)) ?? history.fetched;
    } catch (cause) {
      error = cause as Error;
    }
    if (signal.aborted) return;
    const duration = performance.now() - started;
    task.onProbe(member, { duration, error, changed: history.record(error) });
    await sleep(Math.max(0, task.settings.interval - duration), undefined, { signal }).catch(() => {});
  }
}

export class Prober {
  /** By address, so that a member keeps its history when the settings change. */
  readonly histories = new Map<string, ProbeHistory>();
  readonly #running = new Map<Member, AbortController>();

  /** From now on, probes exactly these members. The others are forgotten. */
  watch(members: readonly Member[], task: ProbeTask): void {
    const addresses = new Set(members.map(({ address }) => address));
    for (const address of this.histories.keys()) if (!addresses.has(address)) this.histories.delete(address);
    this.#stopAllBut(new Set(members));
    for (const member of members) {
      if (this.#running.has(member)) continue;
      const controller = new AbortController();
      const history = this.histories.get(member.address) ?? new ProbeHistory();
      this.#running.set(member, controller);
      this.histories.set(member.address, history);
      void probeUntil(controller.signal, member, history, task);
    }
  }

  stop(): void {
    this.#stopAllBut(new Set());
  }

  #stopAllBut(kept: ReadonlySet<Member>): void {
    for (const [member, controller] of this.#running) {
      if (kept.has(member)) continue;
      controller.abort();
      this.#running.delete(member);
    }
  }
}
