// What the parts of a running service have in common.

import { type Endpoint, formatEndpoint } from '../../server/endpoint.js';
import { CliError, codeOf, reasonOf } from '../errors.js';
import type { Config, Role } from './config.js';

export interface Part {
  /** Where each of its roles listens. */
  readonly addresses: { readonly [Name in Role]?: Endpoint };
  /** Takes up the settings that can change without a restart. */
  reload?(config: Config): void | Promise<void>;
  /** Takes no more work, and finishes what it has. */
  close(): Promise<void>;
}

const HINTS: Readonly<Record<string, string>> = {
  EADDRINUSE: 'stop the program that has the port, or choose another port',
  EACCES: 'choose a port above 1023, or grant the capability CAP_NET_BIND_SERVICE',
  EADDRNOTAVAIL: "give one of this machine's addresses, or 0.0.0.0 or [::] for all of them",
};

/** Gives a failure to listen the name of the key. */
export async function listening<Listener>(role: Role, at: Endpoint, opening: Promise<Listener>): Promise<Listener> {
  try {
    return await opening;
  } catch (cause) {
    const message = `${role}.listen: cannot listen on ${formatEndpoint(at)}: ${reasonOf(cause)}`;
    throw new CliError(message, { hint: HINTS[String(codeOf(cause))], cause });
  }
}
