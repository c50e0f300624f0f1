// The tables that belong to no role. docs/reference/configuration.md describes every key.

import { X509Certificate } from 'node:crypto';
import { COPIES_OF_A_MESSAGE, MIN_MEMORY } from '../../http/memory.js';
import { LOG_LEVELS } from '../telemetry/log.js';
import { keysTable } from './keys.js';
import { certificates, timeout } from './network-values.js';
import { fileContent, integer, oneOf, optional, size, type TableOf, table, withDefault } from './values.js';

const limits = table({
  connections: withDefault(integer(1, 1_000_000), 4096),
  requests: withDefault(integer(1, 1_000_000), 1024),
  memory: optional(size(MIN_MEMORY, Number.MAX_SAFE_INTEGER)),
  request_timeout: withDefault(timeout, '10s'),
  idle_timeout: withDefault(timeout, '2m'),
  stream_timeout: withDefault(timeout, '1m'),
  connection_age: withDefault(timeout, '1m'),
  drain_timeout: withDefault(timeout, '10s'),
});

export const COMMON_TABLES = {
  workers: withDefault(integer(1, 256), 1),
  tls: optional(table({ cert: certificates, key: fileContent("the certificate's private key", (bytes) => bytes) })),
  keys: optional(keysTable),
  limits: withDefault(limits, {}),
  log: withDefault(table({ level: withDefault(oneOf(LOG_LEVELS), 'info') }), {}),
};

/** The file's tables, with defaults filled in and files' content in place of their paths. `tableOf` finds a role's. */
export type Config = TableOf<typeof COMMON_TABLES>;

export function memoryWarnings({ limits: { memory } }: Config, role: string, maxMessageSize: number): string[] {
  const needed = COPIES_OF_A_MESSAGE * maxMessageSize;
  return memory !== undefined && memory < needed
    ? [`limits.memory: it is taken as ${needed} bytes, which one message of ${role}.max_message_size needs`]
    : [];
}

export const certificateOf = ({ tls }: Config): X509Certificate | undefined => tls && new X509Certificate(tls.cert);

/** The first host name that a certificate is for, wildcards apart. */
export const firstNameOf = (certificate: X509Certificate | undefined): string | undefined =>
  /(?:^|, )DNS:([a-z][\w.-]*)(?:,|$)/i.exec(certificate?.subjectAltName ?? '')?.[1];
