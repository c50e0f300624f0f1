import { readdirSync, readFileSync } from 'node:fs';
import { join } from 'node:path';
import { root } from './bundle.js';

export const PAGES = ['README.md', ...readdirSync(join(root, 'docs')).map((name) => `docs/${name}`)];

export const readPage = (page) => readFileSync(join(root, page), 'utf8');

/** The fenced blocks of a page in one language, each with the line that it starts on. */
export function blocksOf(page, language) {
  const text = readPage(page);
  return [...text.matchAll(/^( *)```(\w*)\n([\s\S]*?)^\1```$/gm)]
    .filter((match) => match[2] === language)
    .map((match) => ({ code: match[3], line: text.slice(0, match.index).split('\n').length }));
}
