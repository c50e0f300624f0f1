// An authoritative DNS server that tells clients where the targets are, and which keys to use.

import { readFields, wrongType } from '../../base/arguments.js';
import { type DnsQuery, TYPE } from '../../dns/message.js';
import { rcodeName } from '../../dns/records.js';
import { readHook } from '../../odoh/settings.js';
import { listenDns } from '../dns-listener.js';
import { LISTENER_OPTIONS, type Listener, type ListenerEvent, type ListenerOptions } from '../listener.js';
import { Directory, type DiscoveryKeys, type ProbeListener } from './directory.js';
import { type DiscoverySettings, readDiscoverySettings, SETTING_NAMES } from './settings.js';
import { answerFrom } from './zone.js';

/** Something for logs and metrics. No field holds text that an asker chose. Times are in milliseconds. */
export type DiscoveryEvent =
  /** `recordType` is a mnemonic such as 'A' or 'SVCB', or 'other'; `result` is an rcode's name, or 'NODATA'. */
  | { readonly type: 'dns-answer'; readonly recordType: string; readonly result: string }
  /** A probe has ended, with an `error` if it failed. */
  | { readonly type: 'probe'; readonly member: string; readonly duration: number; readonly error?: Error | undefined }
  /** A member's first probe has ended, or its state has changed. */
  | {
      readonly type: 'member-health';
      readonly member: string;
      readonly healthy: boolean;
      readonly error?: Error | undefined;
    }
  | ListenerEvent;

/** The options of `listenDiscovery`. */
export interface DiscoveryOptions extends DiscoverySettings, Omit<ListenerOptions, 'onEvent'> {
  /** The keys to publish. Without them, each member is listed with the configs that its last good probe fetched. */
  readonly keys?: DiscoveryKeys | undefined;
  /** Hears of answers, probes and failures. What it throws is ignored. */
  readonly onEvent?: ((event: DiscoveryEvent) => void) | undefined;
}

/** A member as the server sees it now. */
export interface MemberStatus {
  /** Its IP address and port. */
  readonly address: string;
  /** The group that it is enabled and disabled with, if it has one. */
  readonly datacenter: string | undefined;
  /** Neither it nor its data centre is disabled. */
  readonly enabled: boolean;
  /** Its probes succeed. */
  readonly healthy: boolean;
}

/** A discovery server that is running, on UDP and TCP. */
export interface Discovery extends Listener {
  /** In the order in which they were given. */
  readonly members: MemberStatus[];
  /** Replaces all settings, or none if they are refused. Members that stay keep their health. */
  update(settings: DiscoverySettings): void;
}

const RECORD_TYPES = new Map<number, string>(Object.entries(TYPE).map(([name, code]) => [code, name]));

/**
 * Answers A and AAAA for `name`, and SVCB and HTTPS for it, for `_dns.` before it and for `_dns.resolver.arpa`. Other
 * types get NODATA and other names REFUSED. Members are probed with real ODoH queries: two failures in a row take one
 * out of the answers and two successes bring it back. When all are down, all that are enabled are listed.
 */
export async function listenDiscovery(options: DiscoveryOptions): Promise<Discovery> {
  const fields = readFields(options, 'options', [...SETTING_NAMES, ...LISTENER_OPTIONS, 'keys']);
  const { host, port, maxConnections, maxRequests, idleTimeout, keys } = options;
  if (keys !== undefined && !Array.isArray(keys?.current)) throw wrongType('keys', 'a keyring', keys);
  const emit = readHook<DiscoveryEvent>(fields.onEvent);
  let directory = new Directory(readDiscoverySettings(fields), keys);
  let closed = false;

  const onProbe: ProbeListener = ({ address: member }, { duration, changed, error }) => {
    emit({ type: 'probe', member, duration, error });
    if (changed) emit({ type: 'member-health', member, healthy: !error, error });
  };

  function answer(query: DnsQuery, transport: 'udp' | 'tcp'): Uint8Array {
    const { bytes, rcode, records } = answerFrom(directory, query, transport);
    const result = rcode === 0 && records === 0 ? 'NODATA' : rcodeName(rcode);
    emit({ type: 'dns-answer', recordType: RECORD_TYPES.get(query.question.type) ?? 'other', result });
    return bytes;
  }

  const listener = await listenDns(answer, { host, port, maxConnections, maxRequests, idleTimeout, onEvent: emit });
  directory.watch(onProbe);
  return {
    address: listener.address,
    get members() {
      const { pool } = directory;
      return pool.members.map((member) => {
        const { address, datacenter, enabled } = member;
        return { address, datacenter, enabled, healthy: pool.isUp(member) };
      });
    },
    update(settings) {
      const next = new Directory(
        readDiscoverySettings(readFields(settings, 'settings', SETTING_NAMES)),
        keys,
        directory,
      );
      directory.stop();
      directory = next;
      if (!closed) directory.watch(onProbe);
    },
    close(closeOptions) {
      closed = true;
      directory.stop();
      return listener.close(closeOptions);
    },
  };
}
