// Keeps a node in step with the others: it reads their verdicts from the store and writes its own, again and again.

import { randomUUID } from 'node:crypto';
import { waitAtMost } from '../wait.js';
import type { DiscoveryEvent } from './events.js';
import type { DiscoveryStore, Report, Snapshot, StoredReport } from './store.js';

/** The store is used as often as members are probed, but within these bounds. */
const MIN_PERIOD = 100;
const MAX_PERIOD = 1000;
/** The longest that a start or a stop waits for the store. */
const MAX_WAIT = 2000;

/** Verdicts outlive three missed rounds and a slow statement. */
const lifetimeFor = (period: number): number => 3 * period + 2000;

/** What `Sharing` needs of its node. */
export interface SharingNode {
  readonly node: string;
  /** The shortest time between two probes of a member. */
  readonly probeInterval: number;
  report(): Report;
  /** Called after each round, and when the store is lost. */
  onSharedChange(): void;
  emit(event: DiscoveryEvent): void;
}

export class Sharing {
  /** The reports of the other nodes, as last read. They count only while `isConnected`. */
  others: readonly StoredReport[] = [];
  /** As last read. It holds while the store is down, since an outage must not send clients to a drained member. */
  disabled: ReadonlySet<string> = new Set();
  isConnected = false;
  /** Why the store cannot be used. */
  error: Error | undefined;
  readonly #store: DiscoveryStore;
  readonly #node: SharingNode;
  readonly #instance = randomUUID();
  #state: 'loading' | 'running' | 'closed' = 'loading';
  /** The latest round, and the one that has yet to start. Rounds run one at a time. */
  #latest: Promise<void> = Promise.resolve();
  #waiting: Promise<void> | undefined;
  #nextRound: NodeJS.Timeout | undefined;
  #expiry: NodeJS.Timeout | undefined;
  #hasPublished = false;
  #hasConflict = false;

  constructor(store: DiscoveryStore, node: SharingNode) {
    this.#store = store;
    this.#node = node;
  }

  get storeName(): string {
    return this.#store.database.name;
  }

  /** Reads the store before the first answer, so that the answer has no member that is disabled there. */
  load(): Promise<void> {
    return waitAtMost(MAX_WAIT, this.sync());
  }

  /** From now on the node's own verdicts are published too. */
  start(): void {
    this.#state = 'running';
    void this.sync();
  }

  /** Resolves after a round that began after this call. It never rejects. */
  sync(): Promise<void> {
    this.#waiting ??= this.#latest.then(() => {
      this.#waiting = undefined;
      return this.#round();
    });
    this.#latest = this.#waiting;
    return this.#waiting;
  }

  async setEnabled(key: string, enabled: boolean): Promise<void> {
    await this.#store.setEnabled(key, enabled);
    await this.sync();
  }

  /** The other nodes stop counting this node's verdicts at once, if the store can be told. */
  async close(): Promise<void> {
    this.#state = 'closed';
    clearTimeout(this.#nextRound);
    clearTimeout(this.#expiry);
    const withdraw = () => this.#store.withdraw(this.#instance).catch(() => {});
    if (this.isConnected) await waitAtMost(MAX_WAIT, this.#latest.then(withdraw));
    await this.#store.database.close();
  }

  async #round(): Promise<void> {
    if (this.#state === 'closed') return;
    clearTimeout(this.#nextRound);
    const period = Math.min(Math.max(this.#node.probeInterval, MIN_PERIOD), MAX_PERIOD);
    const outcome = await this.#readAndPublish(lifetimeFor(period)).catch((error: Error) => error);
    if ((this.#state as string) === 'closed') return;
    clearTimeout(this.#expiry);
    this.#nextRound = setTimeout(() => this.sync(), period).unref();
    if (outcome instanceof Error) return this.#lose(outcome);
    // A database that has gone silent gives no error until later than that.
    this.#expiry = setTimeout(() => this.#lose(new Error('it does not answer')), lifetimeFor(period)).unref();
    this.#accept(outcome);
  }

  /** The read comes first: it gives up on a locked table sooner, and shows whether another node has our name. */
  async #readAndPublish(lifetime: number): Promise<Snapshot> {
    const snapshot = await this.#store.read();
    // This counts even if the write fails, as it does on a database that has become read-only.
    this.disabled = snapshot.disabled;
    if (this.#state !== 'running') return snapshot;
    const { node } = this.#node;
    const isTaken = snapshot.reports.some(
      (each) => each.node === node && each.alive && each.instance !== this.#instance,
    );
    // Before the first write, the row may be that of this node's previous process.
    if (isTaken && this.#hasPublished && !this.#hasConflict) {
      this.#hasConflict = true;
      this.#node.emit({ type: 'node-conflict', node });
    }
    await this.#store.publish(this.#node.report(), this.#instance, lifetime);
    // A role that may not delete leaves this to the others.
    if (!this.#hasPublished) await this.#store.prune().catch(() => {});
    this.#hasPublished = true;
    return snapshot;
  }

  #accept({ reports }: Snapshot): void {
    const wasAlive = new Set(this.others.filter(({ alive }) => alive).map(({ node }) => node));
    const hasRecovered = this.error !== undefined;
    this.others = reports.filter(({ node }) => node !== this.#node.node);
    this.isConnected = true;
    this.error = undefined;
    if (hasRecovered) this.#node.emit({ type: 'store-recovered' });
    for (const { node, alive } of this.others) {
      if (alive !== wasAlive.has(node)) this.#node.emit({ type: 'prober-health', node, alive });
    }
    this.#node.onSharedChange();
  }

  #lose(error: Error): void {
    const isNew = this.error === undefined;
    this.isConnected = false;
    this.error = error;
    if (isNew) this.#node.emit({ type: 'store-failed', error });
    this.#node.onSharedChange();
  }
}
