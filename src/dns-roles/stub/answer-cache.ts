// DNS responses, kept for their TTL within a bound on memory.

import { copy } from '../../base/bytes.js';
import { type DnsMessage, readMessage } from '../../dns/message.js';
import { aged, cacheLifetime } from '../../dns/ttl.js';

/** In seconds. Whatever a target says, it is asked again after a day. */
const MAX_TTL = 86_400;
/** A rough measure of the objects around an entry's bytes. */
const ENTRY_OVERHEAD = 400;

interface Entry {
  readonly bytes: Uint8Array;
  readonly storedAt: number;
  readonly lifetime: number;
}

const sizeOf = (key: string, bytes: Uint8Array): number => key.length + bytes.length + ENTRY_OVERHEAD;

export class AnswerCache {
  /** The least recently used comes first. */
  readonly #entries = new Map<string, Entry>();
  #room: number;
  readonly #capacity: number;

  /** `capacity` is in bytes. */
  constructor(capacity: number) {
    this.#capacity = capacity;
    this.#room = capacity;
  }

  /** The response, with what is left of its TTLs. */
  get(key: string): Uint8Array | undefined {
    const entry = this.#entries.get(key);
    if (!entry) return undefined;
    // By the wall clock, which counts the time that a machine slept.
    const age = Math.floor((Date.now() - entry.storedAt) / 1000);
    if (age < 0 || age >= entry.lifetime) return void this.#remove(key);
    this.#entries.delete(key);
    this.#entries.set(key, entry);
    return aged(readMessage(entry.bytes) as DnsMessage, age, MAX_TTL);
  }

  set(key: string, response: DnsMessage): void {
    this.#remove(key);
    const lifetime = Math.min(cacheLifetime(response), MAX_TTL);
    const size = sizeOf(key, response.bytes);
    if (lifetime === 0 || size > this.#capacity) return;
    for (const oldest of this.#entries.keys()) {
      if (size <= this.#room) break;
      this.#remove(oldest);
    }
    this.#entries.set(key, { bytes: copy(response.bytes), storedAt: Date.now(), lifetime });
    this.#room -= size;
  }

  #remove(key: string): void {
    const entry = this.#entries.get(key);
    if (entry) this.#room += sizeOf(key, entry.bytes);
    this.#entries.delete(key);
  }
}
