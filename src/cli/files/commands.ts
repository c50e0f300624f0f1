import type { Command } from 'commander';

/** Adds the commands that work on keys and messages. */
export function addFileCommands(_program: Command): void {}
