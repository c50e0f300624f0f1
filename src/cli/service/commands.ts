import type { Command } from 'commander';

/** Adds `odoh serve`. */
export function addServiceCommands(_odoh: Command): void {}
