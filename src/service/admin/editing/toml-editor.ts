// Edits a TOML file in place, in whichever style it is written: headers, dotted keys or inline tables.
// A comment on a line of its own stays. One at the end of a line, or inside a value, goes only with that line or value.

import { type AST, getStaticTOMLValue } from 'toml-eslint-parser';
import type { TextFile } from './text-file.js';
import {
  formatKey,
  formatPair,
  formatPairs,
  formatValue,
  isSamePath,
  type Outline,
  outlineOf,
  type Path,
  startsWith,
  type Value,
} from './toml-syntax.js';

/** The file is valid, but written in a way that this edit cannot extend. */
export class LayoutError extends Error {}

/** Replaces the text from `start` to `end`. */
type Splice = readonly [start: number, end: number, text: string];

type InlineList = AST.TOMLArray | AST.TOMLInlineTable;

const itemsOf = (list: InlineList): readonly AST.TOMLNode[] => (list.type === 'TOMLArray' ? list.elements : list.body);

const insertion = (offset: number, text: string): Splice => [offset, offset, text];

/** Works out the splices of one edit. They are given from back to front, so that none moves the place of the next. */
class Document {
  readonly #text: string;
  readonly #outline: Outline;

  constructor(text: string) {
    this.#text = text;
    this.#outline = outlineOf(text);
  }

  set(path: Path, value: Value): Splice[] {
    const old = this.#valueAt(path);
    const written = formatValue(value);
    if (old) return formatValue(getStaticTOMLValue(old) as Value) === written ? [] : [[...old.range, written]];

    const { node: table, path: tablePath } = this.#tableAround(path);
    const pair = formatPair(path.slice(tablePath.length), value);
    if (table.type === 'TOMLInlineTable') return this.#addItem(table, pair);
    const last = table.body.findLast(({ type }) => type === 'TOMLKeyValue');
    if (table.type === 'TOMLTable') return [this.#addLinesAfter(last ?? table.key, [pair])];
    const parent = path.slice(0, -1);
    const hasDottedSiblings = this.#outline.values.some(
      ({ path, node }) => node.parent.parent === table && startsWith(path, parent),
    );
    if (last && hasDottedSiblings) return [this.#addLinesAfter(last, [pair])];
    return [this.#addTable([], [`[${formatKey(parent)}]`, formatPair(path.slice(-1), value)])];
  }

  append(path: Path, item: Value): Splice[] {
    const list = this.#valueAt(path);
    if (list?.type === 'TOMLArray') return this.#addItem(list, formatValue(item));
    // In the configuration, one item may stand for a list of one. It now becomes a real list.
    if (list) return [[...list.range, `[${this.#text.slice(...list.range)}, ${formatValue(item)}]`]];
    if (typeof item !== 'object' || this.#tableAround(path).node.type === 'TOMLInlineTable') {
      return this.set(path, [item]);
    }
    const header = `[[${formatKey(path)}]]`;
    const [first] = this.#headersUnder(path);
    if (!first && this.#outline.values.some((value) => startsWith(value.path, path))) {
      throw new LayoutError(`${formatKey(path)} is written with dotted keys; write it as ${header}`);
    }
    const table = this.#addTable(first ? path : path.slice(0, -1), [header, ...formatPairs(item)]);
    if (first?.kind !== 'standard') return [table];
    return [table, [first.range[0], this.#text.indexOf(']', first.key.range[1]) + 1, header]];
  }

  remove(path: Path): Splice[] {
    const value = this.#valueAt(path);
    if (value) return this.#removeValue(value);
    return this.#headersUnder(path)
      .reverse()
      .flatMap((table) => this.#removeTable(table));
  }

  #valueAt(path: Path): AST.TOMLContentNode | undefined {
    return this.#outline.values.find((value) => isSamePath(value.path, path))?.node;
  }

  /** The innermost table that a key at `path` can be written in. The top of the file is the outermost. */
  #tableAround(path: Path): Outline['tables'][number] {
    const around = this.#outline.tables.filter((table) => startsWith(path.slice(0, -1), table.path));
    return around.reduce((inner, table) => (table.path.length > inner.path.length ? table : inner));
  }

  #headersUnder(path: Path): AST.TOMLTable[] {
    return this.#outline.tables.flatMap((table) =>
      table.node.type === 'TOMLTable' && startsWith(table.path, path) ? table.node : [],
    );
  }

  #lineStart(offset: number): number {
    return `\n${this.#text}`.lastIndexOf('\n', offset);
  }

  #lineEnd(offset: number): number {
    return `${this.#text}\n`.indexOf('\n', offset);
  }

  /** With the node's own indent. */
  #addLinesAfter({ range }: AST.TOMLNode, lines: readonly string[], at = this.#lineEnd(range[1])): Splice {
    const [indent] = /^[ \t]*/.exec(this.#text.slice(this.#lineStart(range[0]))) ?? [];
    return insertion(at, lines.map((line) => `\n${line && indent}${line}`).join(''));
  }

  /** After the last table under `neighbours`, or else at the end of the file. */
  #addTable(neighbours: Path, lines: readonly string[]): Splice {
    const last = neighbours.length > 0 ? this.#headersUnder(neighbours).at(-1) : undefined;
    if (!last) return insertion(this.#text.replace(/\n$/, '').length, `\n\n${lines.join('\n')}`);
    const end = this.#lineEnd(last.range[1]);
    // Comments right below a table belong to it, unless they lead straight into the next one.
    const [comments = ''] = /^(?:\n[ \t]*#[^\n]*(?![^\n]))+(?=\n[ \t]*\n|\n?$)/.exec(this.#text.slice(end)) ?? [];
    return this.#addLinesAfter(last, ['', ...lines], end + comments.length);
  }

  #commaBetween(start: number, end: number): number | undefined {
    return this.#outline.commas.find((offset) => offset >= start && offset < end);
  }

  /** Whether the item shares its lines with nothing but a comment and its `comma`, if it has one. */
  #hasOwnLines({ range: [start, end] }: AST.TOMLNode, comma = 0): boolean {
    const [before, after] = [
      this.#text.slice(this.#lineStart(start), start),
      this.#text.slice(end, this.#lineEnd(end)),
    ];
    return before.trim() === '' && /^[ \t]*(,[ \t]*)?(#|$)/.test(after) && comma < this.#lineEnd(end);
  }

  #addItem(list: InlineList, item: string): Splice[] {
    const last = itemsOf(list).at(-1);
    if (!last) return [insertion(list.range[0] + 1, list.type === 'TOMLArray' ? item : ` ${item} `)];
    const comma = this.#commaBetween(last.range[1], list.range[1]);
    if (!this.#hasOwnLines(last, comma)) return [insertion(last.range[1], `, ${item}`)];
    if (comma !== undefined) return [this.#addLinesAfter(last, [`${item},`])];
    return [this.#addLinesAfter(last, [item]), insertion(last.range[1], ',')];
  }

  #removeValue(value: AST.TOMLContentNode): Splice[] {
    const item = value.parent.type === 'TOMLArray' ? value : value.parent;
    const list = item.parent;
    if (list.type !== 'TOMLArray' && list.type !== 'TOMLInlineTable') return [this.#removeLines(...item.range)];

    const items = itemsOf(list);
    const [start, end] = item.range;
    const previous = items[items.indexOf(item) - 1];
    const after = this.#commaBetween(end, items[items.indexOf(item) + 1]?.range[0] ?? list.range[1]);
    if (this.#hasOwnLines(item, after)) return [this.#removeLines(start, end)];
    const comma = after ?? (previous && this.#commaBetween(previous.range[1], start));
    if (comma === undefined) return [[start, end, '']];
    // What lies between the item and its comma may be a comment, which stays.
    const between = (from: number, to: number): string => this.#text.slice(from, to).replace(/^[ \t]+$/, '');
    if (comma < start) return [[comma, end, between(comma + 1, start)]];
    const [spaces = ''] = /^[ \t]*(?![ \t#])/.exec(this.#text.slice(comma + 1)) ?? [];
    return [[start, comma + 1 + spaces.length, between(end, comma)]];
  }

  #removeTable({ range, key, body }: AST.TOMLTable): Splice[] {
    const splices = [
      ...body.map((pair) => this.#removeLines(...pair.range)).reverse(),
      this.#removeLines(range[0], key.range[1]),
    ];
    const [start, end] = [this.#lineStart(range[0]), this.#lineEnd(range[1])];
    // The blank line that set the table apart would now be the second of two, or the file's last.
    const leavesGap = this.#text.endsWith('\n\n', start) && /^(\n\n|\n?$)/.test(this.#text.slice(end, end + 2));
    const leavesComments = /\n[ \t]*#/.test(this.#text.slice(start, end));
    return leavesGap && !leavesComments ? [...splices, this.#removeLines(start - 1, start - 1)] : splices;
  }

  /** With the line end before them, since the last line of a file may have none after it. */
  #removeLines(start: number, end: number): Splice {
    const [from, to] = [this.#lineStart(start), this.#lineEnd(end)];
    return from > 0 ? [from - 1, to, ''] : [0, to + 1, ''];
  }
}

function edit(file: TextFile, plan: (document: Document) => Splice[]): void {
  for (const splice of plan(new Document(file.text))) file.replace(...splice);
}

/** Adds the key if it is absent. A value that is already equal keeps its spelling. */
export const setValue = (file: TextFile, path: Path, value: Value): void =>
  edit(file, (document) => document.set(path, value));

/** Adds an item at the end of a list, which is made if it is absent. */
export const appendItem = (file: TextFile, path: Path, item: Value): void =>
  edit(file, (document) => document.append(path, item));

/** Removes a key, an item of a list, or a table with all that is under it. Does nothing if it is absent. */
export const removeEntry = (file: TextFile, path: Path): void => edit(file, (document) => document.remove(path));
