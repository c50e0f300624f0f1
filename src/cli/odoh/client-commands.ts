import type { Command } from 'commander';

/** Adds `odoh query` and `odoh demo`. */
export function addClientCommands(_odoh: Command): void {}
