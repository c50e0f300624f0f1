// One JSON object a line, on standard output. No line has a query's name or a client's address.

import { type Logger, pino, stdTimeFunctions, destination as toFile } from 'pino';
import { printable } from '../terminal.js';

export const LOG_LEVELS = ['debug', 'info', 'warn', 'error'] as const;

export type LogLevel = (typeof LOG_LEVELS)[number];

/** Every event, with its level. Operators' alerts are written against these names, so they stay. */
export const LOG_EVENTS = {
  'service.listening': 'info',
  'service.ready': 'info',
  'service.draining': 'info',
  'service.stopped': 'info',
  'service.crashed': 'error',
  'config.warning': 'warn',
  'config.reloaded': 'info',
  'config.reload_failed': 'error',
  'config.restart_needed': 'warn',
  'worker.started': 'info',
  'worker.exited': 'error',
  'request.served': 'debug',
  'request.shed': 'warn',
  'request.failed': 'error',
  'listener.failed': 'error',
  'stub.query_failed': 'warn',
  'stub.configs_failed': 'warn',
  'upstream.up': 'info',
  'upstream.down': 'warn',
  'member.up': 'info',
  'member.down': 'warn',
  'keys.rolled_over': 'info',
  'keys.rollover_failed': 'error',
  'keys.erased': 'info',
  'keys.profile_changed': 'info',
  'keys.store_created': 'warn',
  'keys.store_failed': 'error',
  'keys.store_recovered': 'info',
  'keys.store_restored': 'warn',
  'keys.master_key_created': 'warn',
  'keys.master_key_changed': 'info',
} as const satisfies Record<string, LogLevel>;

export type LogEvent = keyof typeof LOG_EVENTS;

type Fields = Readonly<Record<string, string | number | boolean | readonly string[] | undefined>>;

const QUIET_PERIOD = 10_000;

export class Log {
  readonly #logger: Logger;
  readonly #recent = new Map<string, { at: number; suppressed: number }>();

  constructor(level: LogLevel, worker?: number) {
    // Lines are few, and written at once so that a crash loses none. A full disk loses lines, and no query.
    const output = toFile({ fd: 1, sync: true, maxLength: 1 << 20 }).on('error', () => {});
    this.#logger = pino(
      {
        level,
        base: { pid: process.pid, worker },
        timestamp: stdTimeFunctions.isoTime,
        formatters: { level: (label) => ({ level: label }) },
        // JSON lets through characters that a terminal would obey.
        hooks: { streamWrite: (line) => `${printable(line.trimEnd())}\n` },
      },
      output,
    );
  }

  setLevel(level: LogLevel): void {
    this.#logger.level = level;
  }

  write(event: LogEvent, fields?: Fields): void {
    const level = LOG_EVENTS[event];
    if (this.#logger.isLevelEnabled(level)) this.#logger[level]({ event, ...fields });
  }

  /** For what clients can cause: a line in ten seconds for each role, with a count of those left out before it. */
  writeSparingly(event: LogEvent, fields: Fields & { readonly role: string }): void {
    const key = `${event} ${fields.role}`;
    const recent = this.#recent.get(key);
    const now = performance.now();
    if (recent && now - recent.at < QUIET_PERIOD) {
      recent.suppressed++;
      return;
    }
    this.#recent.set(key, { at: now, suppressed: 0 });
    this.write(event, { ...fields, suppressed: recent?.suppressed || undefined });
  }
}
