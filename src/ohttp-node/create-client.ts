// The client on Node's own sockets, which unlike `fetch` take a private CA and pinned addresses, and add no field.

import { readFields } from '../base/arguments.js';
import { HttpsClient, type HttpsClientOptions } from '../net/https-client/client.js';
import { OhttpClient } from '../ohttp/client/client.js';
import { CLIENT_OPTIONS, type OhttpClientOptions } from '../ohttp/client/options.js';

/** The options of `OhttpClient`, with those of its connections in place of a transport. */
export type NodeClientOptions = Omit<OhttpClientOptions, 'transport'> & Pick<HttpsClientOptions, 'ca' | 'addresses'>;

/** @internal */
export class NodeClient extends OhttpClient {
  readonly #connections: HttpsClient;

  constructor({ ca, addresses, ...options }: NodeClientOptions) {
    const transport = new HttpsClient({ ca, addresses });
    super({ ...options, transport });
    this.#connections = transport;
  }

  /** As `HttpsClient.setCa`. */
  setCa(ca: HttpsClientOptions['ca']): void {
    this.#connections.setCa(ca);
  }

  override close(): void {
    super.close();
    this.#connections.close();
  }
}

/** An `OhttpClient` with pooled connections of its own, which `close` ends. Certificates are always verified. */
export const createClient = (options: NodeClientOptions): OhttpClient =>
  new NodeClient(readFields(options, 'options', [...CLIENT_OPTIONS, 'ca', 'addresses']) as NodeClientOptions);
