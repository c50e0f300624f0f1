// The last lines of the log, of all workers, for the console.

import type { LogLevel } from './log.js';

const LINES_FOR_EACH_LEVEL = 200;

/** A log line's fields, and a number that rises with each line. */
export interface LogEntry {
  readonly sequence: number;
  readonly level: LogLevel;
  readonly time: string;
  readonly event: string;
  readonly [field: string]: unknown;
}

export class RecentLog {
  /** Each level has its own list, so that routine lines do not push out an error. */
  readonly #levels = new Map<LogLevel, LogEntry[]>();
  #sequence = 0;

  readonly add = (line: string): void => {
    const entry: LogEntry = { ...JSON.parse(line), sequence: ++this.#sequence };
    this.#levels.set(entry.level, [...(this.#levels.get(entry.level) ?? []), entry].slice(-LINES_FOR_EACH_LEVEL));
  };

  /** Oldest first. */
  get entries(): LogEntry[] {
    return [...this.#levels.values()].flat().sort((a, b) => a.sequence - b.sequence);
  }
}
