// What the demos of ODoH and of Oblivious HTTP share.

import { subscribe, unsubscribe } from 'node:diagnostics_channel';
import { mkdtempSync, rmSync } from 'node:fs';
import type { Socket } from 'node:net';
import { tmpdir } from 'node:os';
import { join } from 'node:path';

/** What is to be undone at the end, in reverse order. */
export type Cleanups = (() => unknown)[];

const STOP_SIGNALS = ['SIGINT', 'SIGTERM', 'SIGHUP'] as const;

/** Runs a demo, and then its cleanups. `stopped` resolves at Ctrl-C, which no longer ends the process before them. */
export async function runDemo(demo: (cleanups: Cleanups, stopped: Promise<unknown>) => Promise<void>): Promise<void> {
  const cleanups: Cleanups = [];
  const stopped = new Promise((stop) => {
    for (const signal of STOP_SIGNALS) process.once(signal, stop);
  });
  try {
    await demo(cleanups, stopped);
  } finally {
    for (const cleanup of cleanups.reverse()) await cleanup();
  }
}

/** A new folder that only this user can read. */
export function scratchFolder(cleanups: Cleanups): string {
  const folder = mkdtempSync(join(tmpdir(), 'hpkit-demo-'));
  // A failed write to standard output exits at once, without the cleanups.
  const remove = (): void => rmSync(folder, { recursive: true, force: true });
  process.once('exit', remove);
  cleanups.push(remove);
  return folder;
}

/**
 * Notes in `peers`, by the port that was connected to, who connects during `work`.
 * The servers keep addresses from their handlers, so the demo asks Node.
 */
export async function watchingPeers<T>(peers: Map<number | undefined, string>, work: () => Promise<T>): Promise<T> {
  const onConnection = (message: unknown): void => {
    const { localPort, remoteAddress, remotePort } = (message as { socket: Socket }).socket;
    peers.set(localPort, `${remoteAddress}:${remotePort}`);
  };
  subscribe('net.server.socket', onConnection);
  return work().finally(() => unsubscribe('net.server.socket', onConnection));
}

/** The end of a message is ciphertext, unlike its start. */
export const sealed = (bytes: Uint8Array = new Uint8Array()): string =>
  `${bytes.length} sealed bytes, ...${Buffer.from(bytes.subarray(-6)).toString('hex')}`;

export const indented = (lines: readonly string[]): string[] => lines.map((line) => `  ${line}`);

export function shellWord(text: string): string {
  if (/^[\w@%+=:,./-]+$/.test(text)) return text;
  return process.platform === 'win32' ? `"${text}"` : `'${text.replaceAll("'", "'\\''")}'`;
}
