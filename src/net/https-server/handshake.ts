// From a TCP connection to one whose version of HTTP is known: by TLS and ALPN, or without TLS by its first bytes.

import type { Socket } from 'node:net';
import { createServer } from 'node:tls';
import { invalidArgument } from '../../base/errors.js';
import { ignore } from '../../http/streams.js';
import { secureContextOptions } from '../tls-files.js';

const HANDSHAKE_TIMEOUT = 10_000;
/** How HTTP/2's preface starts (RFC 9113 §3.4). HTTP/1.1 reserves this method for that purpose. */
const HTTP2_START = 'PRI ';

type CertificateFiles = { readonly cert?: unknown; readonly key?: unknown };

interface Outcomes {
  /** `start` is what has been read from the socket already. */
  onReady(socket: Socket, isHttp2: boolean, start?: Buffer): void;
  onFailure(): void;
}

export interface Handshaker {
  readonly scheme: 'https' | 'http';
  accept(socket: Socket): void;
  setCertificate(files: CertificateFiles): void;
}

export function withTls(files: CertificateFiles, { onReady, onFailure }: Outcomes): Handshaker {
  const server = createServer({
    ...secureContextOptions(files),
    ALPNProtocols: ['h2', 'http/1.1'],
    handshakeTimeout: HANDSHAKE_TIMEOUT,
  });
  server.on('secureConnection', (socket) => onReady(socket, socket.alpnProtocol === 'h2'));
  server.on('tlsClientError', (_, socket) => {
    socket.destroy();
    onFailure();
  });
  return {
    scheme: 'https',
    accept: (socket) => server.emit('connection', socket),
    setCertificate: (next) => server.setSecureContext(secureContextOptions(next)),
  };
}

export function withoutTls({ cert, key }: CertificateFiles, { onReady }: Outcomes): Handshaker {
  const setCertificate = (): never => {
    throw invalidArgument('a listener with tls: false takes no cert or key');
  };
  if (cert !== undefined || key !== undefined) setCertificate();

  function accept(socket: Socket): void {
    const timer = setTimeout(() => socket.destroy(), HANDSHAKE_TIMEOUT).unref();
    let start = Buffer.alloc(0);
    const onData = (chunk: Buffer): void => {
      start = Buffer.concat([start, chunk]);
      if (start.length < HTTP2_START.length) return;
      clearTimeout(timer);
      // Without this read, Node would start one later, and so undo the pause by which HTTP/1.1 holds a sender up.
      socket.off('data', onData).read(0);
      onReady(socket, start.toString('latin1', 0, HTTP2_START.length) === HTTP2_START, start);
    };
    socket.on('error', ignore).on('data', onData);
    socket.once('close', () => clearTimeout(timer));
  }
  return { scheme: 'http', accept, setCertificate };
}
