// Where things are in a TOML text, and how to write new ones.

import { type AST, getStaticTOMLValue, parseTOML } from 'toml-eslint-parser';

/** Keys and list positions, from the top of the file: `['discovery', 'members', 0]`. */
export type Path = readonly (string | number)[];

export type Value = string | number | boolean | readonly Value[] | { readonly [key: string]: Value };

export interface Located<Node> {
  readonly path: Path;
  readonly node: Node;
}

export interface Outline {
  /** What can hold a key, in the order of the file: its top, tables with a header, and inline tables. */
  readonly tables: Located<AST.TOMLTopLevelTable | AST.TOMLTable | AST.TOMLInlineTable>[];
  /** The values of keys, and the items of lists. */
  readonly values: Located<AST.TOMLContentNode>[];
  readonly commas: readonly number[];
  readonly comments: readonly AST.Comment[];
}

export const startsWith = (path: Path, prefix: Path): boolean => prefix.every((key, i) => path[i] === key);

export const isSamePath = (a: Path, b: Path): boolean => a.length === b.length && startsWith(a, b);

export function outlineOf(text: string): Outline {
  const { body, tokens, comments } = parseTOML(text, { tomlVersion: '1.1' });
  const commas = tokens.filter(({ type, value }) => type === 'Punctuator' && value === ',');
  const outline: Outline = { tables: [], values: [], commas: commas.map(({ range }) => range[0]), comments };

  function addValue(path: Path, node: AST.TOMLContentNode): void {
    outline.values.push({ path, node });
    if (node.type === 'TOMLInlineTable') addTable(path, node);
    if (node.type !== 'TOMLArray') return;
    for (const [index, item] of node.elements.entries()) addValue([...path, index], item);
  }

  function addTable(path: Path, node: Outline['tables'][number]['node']): void {
    outline.tables.push({ path, node });
    for (const child of node.body) {
      if (child.type === 'TOMLTable') addTable(child.resolvedKey, child);
      else addValue([...path, ...getStaticTOMLValue(child.key)], child.value);
    }
  }

  addTable([], body[0]);
  return outline;
}

/** JSON's escapes are TOML's too, but TOML also forbids a bare DEL. Invisible characters are made visible. */
const formatString = (text: string): string =>
  JSON.stringify(text.toWellFormed()).replace(
    /[\p{Cc}\p{Cf}\p{Zl}\p{Zp}]/gu,
    (character) => `\\U${(character.codePointAt(0) as number).toString(16).padStart(8, '0')}`,
  );

/** A dotted key. List positions are left out, as they are in a header. */
export const formatKey = (path: Path): string =>
  path.flatMap((key) => (typeof key === 'number' ? [] : /^[\w-]+$/.test(key) ? key : formatString(key))).join('.');

export const formatPair = (path: Path, value: Value): string => `${formatKey(path)} = ${formatValue(value)}`;

export const formatPairs = (table: object): string[] =>
  Object.entries(table).map(([key, value]) => formatPair([key], value));

/** On one line. */
export function formatValue(value: Value): string {
  if (typeof value === 'string') return formatString(value);
  if (Array.isArray(value)) return `[${value.map(formatValue).join(', ')}]`;
  if (typeof value !== 'object') return String(value);
  return Object.keys(value).length > 0 ? `{ ${formatPairs(value).join(', ')} }` : '{}';
}
