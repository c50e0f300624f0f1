import type { Command } from 'commander';

/** Adds `odoh keys`. */
export function addKeysCommands(_odoh: Command): void {}
