import { existsSync, readdirSync, readFileSync } from 'node:fs';
import { join, posix, sep } from 'node:path';
import { root } from './bundle.js';

/** The README first, and then every other page. */
export const PAGES = [
  'README.md',
  ...readdirSync(root).filter((name) => name.endsWith('.md') && name !== 'README.md'),
  ...readdirSync(join(root, 'docs'), { recursive: true })
    .filter((name) => name.endsWith('.md'))
    .map((name) => `docs/${name.replaceAll(sep, '/')}`),
];

export const readPage = (page) => readFileSync(join(root, page), 'utf8');

const FENCED = /^( *)(`{3,})(\w*).*\n([\s\S]*?)^\1\2$/gm;

/** The fenced blocks of a page, each with its language and the line that it starts on. */
export function allBlocksOf(page) {
  const text = readPage(page);
  return [...text.matchAll(FENCED)].map((match) => ({
    language: match[3],
    code: match[4],
    line: text.slice(0, match.index).split('\n').length,
  }));
}

export const blocksOf = (page, language) => allBlocksOf(page).filter((block) => block.language === language);

/** The blocks of a recipe that start with a file's name in a comment, by that name. */
export const filesOf = (page) =>
  Object.fromEntries(
    allBlocksOf(page).flatMap(({ code }) => {
      const name = code.match(/^\/\/ ([\w.-]+\.[cm]?[jt]s)\n/)?.[1];
      return name ? [[name, code]] : [];
    }),
  );

const proseOf = (page, folder) => readFileSync(join(folder, page), 'utf8').replace(FENCED, '');

/** As GitHub makes them: a heading that repeats gets a number. */
function anchorsOf(page, folder) {
  const slugs = [...proseOf(page, folder).matchAll(/^#+ (.+)/gm)].map(([, title]) =>
    title
      .toLowerCase()
      .replace(/\]\(.*?\)|[^\p{L}\p{N}_ -]/gu, '')
      .replaceAll(' ', '-'),
  );
  return slugs.map((slug, index) => {
    const repeats = slugs.slice(0, index).filter((earlier) => earlier === slug).length;
    return repeats > 0 ? `${slug}-${repeats}` : slug;
  });
}

/** The links and pictures of a page that lead within the project. */
export function linksOf(page, folder = root) {
  const targets = proseOf(page, folder).matchAll(
    /\]\(([^)\s]+)[^)]*\)|^\[.+\]: (\S+)|<\w[^>]* (?:src|href)="([^"]+)"/gm,
  );
  return [...targets]
    .map((match) => match[1] ?? match[2] ?? match[3])
    .filter((link) => !/^[a-z]+:/.test(link))
    .map((link) => {
      const [path, anchor] = link.split('#');
      return { link, anchor, target: path ? posix.join(posix.dirname(page), path) : page };
    });
}

/** The links that lead to no file or no heading, for pages in `folder`. */
export const deadLinks = (pages, folder = root) =>
  pages.flatMap((page) =>
    linksOf(page, folder)
      .filter(({ target, anchor }) => {
        if (!existsSync(join(folder, target))) return true;
        return anchor !== undefined && !anchorsOf(target, folder).includes(anchor);
      })
      .map(({ link }) => `${page}: ${link}`),
  );
