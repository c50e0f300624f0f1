// The routes of the JSON API.

import { type Setting, SettingError } from '../config/values.js';
import type { ServiceNode } from '../node.js';
import { LOG_LEVELS } from '../telemetry/log.js';
import { change, eventsQuery, noParameters, revocation, rotation, trafficQuery, trial } from './api-inputs.js';
import type { Change, LogLine, Pools } from './api-types.js';
import { applyChange, previewChange, readEditableSettings } from './editing/changes.js';
import { ApiError } from './reply.js';
import { tryDns } from './try-it/dns.js';
import { tryOhttp } from './try-it/ohttp.js';
import { discoveryStatus } from './views/discovery.js';
import { readKeys, revoke, rotate } from './views/keys.js';
import { readStatus } from './views/status.js';
import type { TrafficHistory } from './views/traffic.js';

interface Route {
  readonly method: 'GET' | 'POST';
  /** `input` is the JSON body of a POST, or the query parameters of a GET. */
  handle(input: unknown): object | Promise<object>;
}

type LogChange = (fields: Readonly<Record<string, string | number | readonly string[] | undefined>>) => void;

function route<Input>(
  method: Route['method'],
  read: Setting<Input>,
  handle: (input: Input) => object | Promise<object>,
): Route {
  return {
    method,
    handle(given) {
      try {
        return handle(read(given, { key: '', folder: '', files: new Map() }));
      } catch (error) {
        if (!(error instanceof SettingError)) throw error;
        const field = error.key.split('.').at(-1) || undefined;
        throw new ApiError(400, `${error.key || 'the body'}: ${error.reason}`, { hint: error.hint, field });
      }
    },
  };
}

function recentEvents(node: ServiceNode, lowest: LogLine['level']): LogLine[] {
  return node.recentLog
    .filter(({ level }) => LOG_LEVELS.indexOf(level) >= LOG_LEVELS.indexOf(lowest))
    .map(({ sequence, time, level, event, pid: _, ...fields }) => ({ id: sequence, time, level, event, fields }));
}

/** By path. */
export function createRoutes(node: ServiceNode, history: TrafficHistory, logChange: LogChange): Map<string, Route> {
  // Changes take turns, so that each is made from the file that the one before has left.
  let lastChange: Promise<unknown> = Promise.resolve();

  function apply(wanted: Change): Promise<object> {
    const { kind, action, pool, values = {} } = wanted;
    const name = wanted.name ?? String(values.name ?? values.address ?? 'default');
    const pairs = Object.entries(values).map(([key, value]) => `${key} = ${JSON.stringify(value)}`);
    const onDone = (place: string): void =>
      logChange({ action, kind, name, pool, place, values: pairs.length > 0 ? pairs : undefined });
    const result = lastChange.then(() => applyChange(node, wanted, onDone));
    lastChange = result.catch(() => {});
    return result;
  }

  const routes: Record<string, Route> = {
    status: route('GET', noParameters, () => readStatus(node, history)),
    traffic: route('GET', trafficQuery, ({ since = 0 }) => ({ samples: history.since(since) })),
    keys: route('GET', noParameters, () => readKeys(node)),
    pools: route('GET', noParameters, (): Pools => ({ discovery: discoveryStatus(node) ?? null })),
    events: route('GET', eventsQuery, ({ level }) => ({
      events: recentEvents(node, level),
    })),
    settings: route('GET', noParameters, () => readEditableSettings(node)),
    'changes/preview': route('POST', change, (wanted) => previewChange(node, wanted)),
    changes: route('POST', change, apply),
    'keys/rotate': route('POST', rotation, async ({ profile }) => {
      const made = await rotate(node, profile);
      logChange({ action: 'rotate', kind: 'profile', name: profile, generation: made.generation });
      return made;
    }),
    'keys/revoke': route('POST', revocation, async ({ profile, generation }) => {
      const revoked = await revoke(node, profile, generation);
      logChange({ action: 'revoke', kind: 'profile', name: profile, generation });
      return revoked;
    }),
    try: route('POST', trial, async (wanted) => ({
      hops: 'url' in wanted ? await tryOhttp(node, wanted.url) : await tryDns(node, wanted.name, wanted.type),
    })),
  };
  return new Map(Object.entries(routes).map(([name, route]) => [`/api/${name}`, route]));
}
