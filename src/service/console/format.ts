// Numbers, times and messages, as people read them.

import { now } from './api.js';

const UNITS = [
  ['day', 86_400_000],
  ['hour', 3_600_000],
  ['minute', 60_000],
  ['second', 1000],
] as const;

export const plural = (count: number, noun: string): string => `${count} ${noun}${count === 1 ? '' : 's'}`;

/** In the largest unit of which there are at least two: '36 hours', '3 days'. */
export function formatSpan(milliseconds: number): string {
  const [unit, size] = UNITS.find(([, size]) => milliseconds >= 2 * size) ?? UNITS[3];
  return plural(Math.round(milliseconds / size), unit);
}

export function formatRelative(date: string): string {
  const ahead = Date.parse(date) - now();
  if (Math.abs(ahead) < 1500) return 'just now';
  return ahead > 0 ? `in ${formatSpan(ahead)}` : `${formatSpan(-ahead)} ago`;
}

export const formatDate = (date: string | number): string =>
  new Date(date).toLocaleString(undefined, { dateStyle: 'medium', timeStyle: 'short', hourCycle: 'h23' });

export const formatClock = (date: string | number): string =>
  new Date(date).toLocaleTimeString(undefined, { timeStyle: 'medium', hourCycle: 'h23' });

export const formatNumber = (value: number): string =>
  value.toLocaleString('en', {
    notation: value >= 100_000 ? 'compact' : 'standard',
    maximumFractionDigits: value < 1 ? 2 : value < 100 || value >= 100_000 ? 1 : 0,
  });

export const formatMilliseconds = (value: number): string =>
  value >= 1000 ? `${formatNumber(value / 1000)} s` : `${formatNumber(value)} ms`;

export const capitalise = (text: string): string => text.charAt(0).toUpperCase() + text.slice(1);

/** The service's messages are in lower case, as the command line prints them. A leading name keeps its case. */
export const sentence = (message: string): string =>
  `${/^[a-z]+[ ,]/.test(message) ? capitalise(message) : message}${/[.?]$/.test(message) ? '' : '.'}`;
