// `hpkit odoh stamp`: the service's own DNS stamps, from its configuration.

import { isIP } from 'node:net';
import { quote } from '../../base/arguments.js';
import { unlessRefused } from '../../base/errors.js';
import { HintedError } from '../../base/node/errors.js';
import { formatStamp, parseStamp, type Stamp } from '../../dns/stamps.js';
import { type Endpoint, formatEndpoint } from '../../net/endpoint.js';
import { type Config, certificateOf, firstNameOf } from '../../service/config/common.js';
import { readConfig } from '../../service/config/index.js';
import { discoveryRole } from '../../service/roles/discovery.js';
import { relayRole } from '../../service/roles/relay.js';
import { type RoleTable, tableOf } from '../../service/roles/role.js';
import { targetRole } from '../../service/roles/target.js';
import { UsageError } from '../errors.js';
import { print, table } from '../terminal.js';

export interface StampOptions {
  readonly config: string;
  readonly host?: string;
  readonly dnssec?: boolean;
  readonly logs: boolean;
  readonly filter: boolean;
}

const isLoopback = (host: string): boolean => host === '::1' || host.startsWith('127.');

/** The name that clients use, as far as the configuration shows it. */
function nameOf(config: Config, { listen, tls }: RoleTable, discovered: string | undefined): string | undefined {
  const certificate = tls ? certificateOf(config) : undefined;
  if (listen.every(({ host }) => isLoopback(host)) && certificate?.checkHost('localhost')) return 'localhost';
  return discovered ?? firstNameOf(certificate) ?? listen.find(({ host }) => certificate?.checkIP(host))?.host;
}

/** Behind a proxy, the role's own address and port say nothing about the public ones. */
function locate(config: Config, role: RoleTable, given?: string, discovered?: string): Pick<Stamp, 'host' | 'address'> {
  const name = given ?? nameOf(config, role, discovered);
  const own = role.listen.find(({ host }) => !isLoopback(host)) ?? (role.listen[0] as Endpoint);
  const at = role.tls ? own : { host: '::', port: 443 };
  if (given && /:\d+$/.test(given) && !isIP(given)) return { host: given };
  if (!name || at.port === 0) {
    throw new HintedError('the configuration does not show the name and port that clients use', {
      hint: 'give them, as in --host odoh.example:443',
    });
  }
  const withPort = (host: string): string => formatEndpoint({ host, port: at.port }).replace(/:443$/, '');
  // One address in a stamp would keep clients from the other nodes that a name stands for.
  const isOnlyAddress = isLoopback(at.host) && !given;
  return { host: withPort(name), address: isOnlyAddress ? withPort(at.host) : undefined };
}

export function stamp({ config: path, host, dnssec = false, logs, filter }: StampOptions): void {
  const config = readConfig(path);
  const target = tableOf(config, targetRole);
  const relay = tableOf(config, relayRole);
  const rows: string[][] = [];
  const add = (label: string, fields: Pick<Stamp, 'protocol' | 'host' | 'address' | 'path'>): void => {
    const text = formatStamp({
      ...fields,
      dnssec,
      noLogs: !logs,
      noFilter: !filter,
      certificateHashes: [],
      bootstrap: [],
    });
    if (/[^!-~]/.test(host ?? '') || !unlessRefused(() => parseStamp(text))) {
      throw new UsageError(
        `--host must be an ASCII name and perhaps a port, such as odoh.example:8443, got ${quote(host ?? '')}`,
      );
    }
    rows.push([label, text]);
  };

  if (target) {
    const discovery = tableOf(config, discoveryRole);
    const place = { ...locate(config, target, host, discovery?.name ?? discovery?.names[0]?.name), path: target.path };
    add('target', { protocol: 'odoh-target', ...place });
    if (target.doh) add('doh', { protocol: 'doh', ...place });
  }
  if (relay?.allow?.length) add('relay', { protocol: 'odoh-relay', ...locate(config, relay, host), path: relay.path });
  if (rows.length === 0) throw new HintedError(`${path} has neither a target nor an ODoH relay, so it has no stamp`);
  print(...table(rows));
}
