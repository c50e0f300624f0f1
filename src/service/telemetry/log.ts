// One JSON object a line, on standard output. No line has a query's name or a client's address.

import { type Logger, pino, stdTimeFunctions } from 'pino';
import { printable } from '../../base/printable.js';
import { LogOutput } from './log-output.js';

export const LOG_LEVELS = ['debug', 'info', 'warn', 'error'] as const;

export type LogLevel = (typeof LOG_LEVELS)[number];

/** Events with their levels. Operators' alerts are written against the names, so they stay. */
export type LogEvents = Readonly<Record<string, LogLevel>>;

/** Each role brings its own events besides these. */
const COMMON_EVENTS = {
  'service.listening': 'info',
  'service.ready': 'info',
  'service.draining': 'info',
  'service.stopped': 'info',
  'service.crashed': 'error',
  'config.warning': 'warn',
  'config.reloaded': 'info',
  'config.reload_failed': 'error',
  'config.files_reloaded': 'info',
  'config.files_failed': 'error',
  'config.restart_needed': 'warn',
  'worker.started': 'info',
  'worker.exited': 'error',
  'request.served': 'debug',
  'request.shed': 'warn',
  'request.failed': 'error',
  'response.dropped': 'warn',
  'listener.failed': 'error',
  'log.dropped': 'warn',
  'keys.rolled_over': 'info',
  'keys.rollover_failed': 'error',
  'keys.erased': 'info',
  'keys.expiry_postponed': 'warn',
  'keys.expiry_cancelled': 'warn',
  'keys.date_corrected': 'warn',
  'keys.reencryption_failed': 'error',
  'keys.profile_changed': 'info',
  'keys.store_created': 'warn',
  'keys.store_failed': 'error',
  'keys.store_recovered': 'info',
  'keys.store_restored': 'warn',
  'keys.master_key_created': 'warn',
  'keys.master_key_changed': 'info',
} as const;

type Fields = Readonly<Record<string, string | number | boolean | readonly string[] | undefined>>;

const QUIET_PERIOD = 10_000;

export class Log<Events extends LogEvents = typeof COMMON_EVENTS> {
  readonly #logger: Logger;
  readonly #events: Events;
  readonly #recent = new Map<string, { at: number; suppressed: number }>();

  constructor(logger: Logger, events: Events) {
    this.#logger = logger;
    this.#events = events;
  }

  /** The same log, for a role's own events. */
  of<Own extends LogEvents>(events: Own): Log<Own> {
    return new Log(this.#logger, events);
  }

  setLevel(level: LogLevel): void {
    this.#logger.level = level;
  }

  write(event: keyof Events & string, fields?: Fields): void {
    const level = this.#events[event] as LogLevel;
    if (this.#logger.isLevelEnabled(level)) this.#logger[level]({ event, ...fields });
  }

  /**
   * For what clients can cause: a line in ten seconds for each role, with a count of those left out before it. Each
   * `subject` has its own ten seconds, so it must come from a fixed set.
   */
  writeSparingly(event: keyof Events & string, fields: Fields & { readonly role: string }, subject = ''): void {
    const key = `${event} ${fields.role} ${subject}`;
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

export interface LogOptions {
  readonly worker?: number;
  /** Gets each line above the debug level. */
  readonly onLine: (line: string) => void;
  /** `false` leaves standard output to the program that runs the service. */
  readonly logToStdout?: boolean | undefined;
}

export function openLog(level: LogLevel, { worker, onLine, logToStdout = true }: LogOptions, onDrop: () => void): Log {
  const stdout = logToStdout ? new LogOutput(onDrop, (lines) => log.write('log.dropped', { lines })) : undefined;
  const output = {
    write(line: string): void {
      stdout?.write(line);
      // Debug lines hold the time of each request, which helps to match a relay's traffic with a target's.
      if (!line.startsWith('{"level":"debug"')) onLine(line);
    },
  };
  const logger = pino(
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
  const log: Log = new Log(logger, COMMON_EVENTS);
  return log;
}
