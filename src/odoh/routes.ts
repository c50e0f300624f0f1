// The ways by which a client can reach a target, with what it has learnt about each server.

import { type FailoverRoute, Health } from '../http/failover.js';
import { RelayIdentity } from '../http/failures.js';
import type { KeySource } from '../http/key-cache.js';
import type { OdohConfig } from './configs.js';
import type { Pair } from './endpoints.js';

export type Configs = readonly OdohConfig[];

export interface Target {
  readonly configs: KeySource<Configs>;
  readonly health: Health;
}

export interface Route extends FailoverRoute {
  readonly pair: Pair;
  /** Where a query is posted. */
  readonly url: URL;
  readonly relay: RelayIdentity | undefined;
  readonly target: Target;
}

const hostOf = ({ hostname }: URL): string => hostname.toLowerCase().replace(/\.$/, '');

export function routesOf(pairs: readonly Pair[], configsOf: (target: URL) => KeySource<Configs>): Route[] {
  const targets = new Map<string, Target>();
  const relays: { identity: RelayIdentity; health: Health }[] = [];
  return pairs.map((pair): Route => {
    const { relay, target: targetUrl } = pair;
    const target = targets.get(targetUrl.href) ?? { configs: configsOf(targetUrl), health: new Health() };
    targets.set(targetUrl.href, target);
    if (!relay) return { pair, url: targetUrl, relay: undefined, target, servers: { target: target.health } };
    const { url, index } = relay;
    relays[index] ??= { identity: new RelayIdentity(url), health: new Health() };
    const { identity, health } = relays[index];
    // One host would see both who asks and what is asked.
    const isLastResort = hostOf(url) === hostOf(targetUrl);
    return { pair, url, relay: identity, target, servers: { relay: health, target: target.health }, isLastResort };
  });
}
