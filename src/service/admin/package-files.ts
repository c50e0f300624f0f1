// What the console reads from hpkit's own package, wherever in it this code has been bundled to.

import { readFileSync } from 'node:fs';
import { createRequire } from 'node:module';
import { dirname, join } from 'node:path';

const manifest = createRequire(import.meta.url).resolve('hpkit/package.json');

export const VERSION: string = JSON.parse(readFileSync(manifest, 'utf8')).version;

/** By the path at which it is served. The files are read once, so an upgrade on disk cannot mix two versions. */
export const PAGE_FILES = new Map(
  Object.entries({
    html: 'text/html; charset=utf-8',
    js: 'text/javascript; charset=utf-8',
    css: 'text/css; charset=utf-8',
    svg: 'image/svg+xml',
  }).map(([extension, type]) => [
    extension === 'html' ? '/' : `/console.${extension}`,
    { type, content: readFileSync(join(dirname(manifest), `dist/bin/console.${extension}`)) },
  ]),
);
