// Many nodes in simulated time, on a store in memory that can be made to fail.

import assert from 'node:assert/strict';
import { writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { classicSuite } from 'hpkit';
import { KeyringError } from 'hpkit/keyring';
import { revoke, rotate } from '../../dist/keyring/admin/operations.js';
import { readProfiles } from '../../dist/keyring/generations/profile.js';
import { MasterKeyFile } from '../../dist/keyring/master-keys/master-key-file.js';
import { Keyring } from '../../dist/keyring/running/keyring.js';
import { Replica } from '../../dist/keyring/running/replica.js';
import { scratchFolder } from '../support/scratch.js';

export const SECOND = 1000;
export const DAY = 86_400 * SECOND;

export const profile = (changes) => ({
  name: 'main',
  suite: classicSuite,
  rollover: '60s',
  expiration: '90s',
  ttl: '20s',
  ...changes,
});

export const ids = (keys) => keys.map(({ generation }) => generation);

export class World {
  time = 0;
  /** Added to `time`, it gives the store's date. */
  offset = Date.UTC(2030, 0, 1);
  text;
  /** false, 'writing' or 'all'. */
  failing = false;
  reads = 0;
  writes = 0;
  nodes = new Set();
  folder = scratchFolder();
  masterKeyPath = join(this.folder, 'master.key');
  /** Switched off by a test that revokes a key, or cuts one node off. */
  checksClients = true;
  checksNodes = true;
  longestTimer = 0;
  #timers = new Set();
  /** The keys that clients may hold, and until when. */
  #handedOut = new Map();

  constructor() {
    writeFileSync(this.masterKeyPath, `first ${'11'.repeat(32)}\n`);
  }

  /** `link.isCut` parts this one process from the store. */
  environment({ link = {}, masterKeyPath = this.masterKeyPath, creator = 'test' } = {}) {
    const failIf = (condition) => {
      if (condition || link.isCut) throw new KeyringError('STORE_UNAVAILABLE', 'the store is down');
    };
    const store = {
      name: 'memory',
      isShared: true,
      read: async () => {
        this.reads++;
        failIf(this.failing === 'all');
        const result = { text: this.text, now: Math.round(this.time + this.offset) };
        await link.afterRead?.();
        return result;
      },
      replace: async (expected, text) => {
        this.writes++;
        failIf(this.failing);
        if (this.text !== expected) return false;
        this.text = text;
        link.afterWrite?.();
        return true;
      },
      close: async () => {},
    };
    const clock = {
      now: () => assert.fail("a node's own date must not matter"),
      monotonic: () => this.time,
      sleep: (milliseconds) => this.run(milliseconds),
      schedule: (milliseconds, task) => {
        this.longestTimer = Math.max(this.longestTimer, milliseconds);
        const timer = { at: this.time + milliseconds, task };
        this.#timers.add(timer);
        return () => this.#timers.delete(timer);
      },
    };
    return { store, clock, creator, masterKeyFile: new MasterKeyFile(masterKeyPath) };
  }

  /** Starts a node, which gets `events` and `link` besides. */
  async start(profiles = [profile()], options = {}) {
    const [events, link] = [[], options.link ?? {}];
    const environment = this.environment({ ...options, link });
    const node = await Keyring.open(environment, readProfiles(profiles), (event) => events.push(event));
    this.nodes.add(node);
    this.#check();
    return Object.assign(node, { link, events: (type) => events.filter((event) => event.type === type) });
  }

  /** Two nodes that poll at different moments. */
  async startPair(profiles) {
    const first = await this.start(profiles);
    await this.run(500);
    return [first, await this.start(profiles)];
  }

  async stop(node) {
    this.nodes.delete(node);
    await node.close();
  }

  /** Does what an `odoh keys` command would. */
  operate(name, ...args) {
    return { revoke, rotate }[name](new Replica(this.environment()), ...args);
  }

  async run(milliseconds) {
    const end = this.time + milliseconds;
    for (;;) {
      const [next] = [...this.#timers].sort((a, b) => a.at - b.at);
      if (!next || next.at > end) break;
      this.#timers.delete(next);
      this.time = Math.max(this.time, next.at);
      this.#handOut();
      await next.task();
      this.#check();
    }
    this.time = Math.max(this.time, end);
  }

  async runUntil(condition) {
    for (let step = 0; step < 10_000 && !condition(); step++) await this.run(50);
    assert.ok(condition(), `never: ${condition}`);
  }

  /** Lets time pass without the polls in between. */
  skip(milliseconds) {
    this.time += milliseconds;
    return this.run(0);
  }

  stored(name = 'main') {
    return JSON.parse(this.text).profiles.find((stored) => stored.name === name);
  }

  /** Each stored generation's id, and how it ended if it has. */
  states(name) {
    const stateOf = ({ erasure, retiredAt }) => erasure?.reason ?? (retiredAt === null ? 'current' : 'retired');
    return this.stored(name).generations.map((generation) => `${generation.id} ${stateOf(generation)}`);
  }

  #handOut() {
    for (const key of [...this.nodes].flatMap((node) => node.current)) {
      this.#handedOut.set(key, this.time + key.ttl);
    }
  }

  /** The two promises, checked after everything that any node does, and without help from `refresh`. */
  #check() {
    for (const [key, until] of this.#handedOut) if (until < this.time) this.#handedOut.delete(key);
    const published = this.checksNodes ? [...this.nodes].flatMap((node) => node.current) : [];
    for (const key of [...published, ...(this.checksClients ? this.#handedOut.keys() : [])]) {
      for (const node of this.nodes) {
        const isAccepted = node.accepted.some(
          (other) => other.generation === key.generation && other.publicKey.equals(key.publicKey),
        );
        assert.ok(isAccepted, `at ${this.time} ms, a node refuses generation ${key.generation} of ${key.profile}`);
      }
    }
  }
}
