// Lists the public API of the built package: the declarations of every entry, with the types that they mention.
// `npm run api` writes the list to test/project/public-api.txt, against which the tests compare.

import { execFileSync } from 'node:child_process';
import { readFileSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { fileURLToPath } from 'node:url';
import ts from 'typescript';

const root = fileURLToPath(new URL('..', import.meta.url));
const manifest = JSON.parse(readFileSync(join(root, 'package.json'), 'utf8'));

export const SNAPSHOT = join(root, 'test/project/public-api.txt');

const entries = Object.entries(manifest.exports)
  .filter(([, target]) => target.types)
  .map(([subpath, { module }]) => ({
    name: `hpkit${subpath.slice(1)}`,
    file: join(root, module.replace(/js$/, 'd.ts')),
  }));

const program = ts.createProgram(
  entries.map(({ file }) => file),
  { module: ts.ModuleKind.NodeNext, types: [] },
);
const checker = program.getTypeChecker();
const printer = ts.createPrinter({ removeComments: true });

const resolve = (symbol) => (symbol.flags & ts.SymbolFlags.Alias ? checker.getAliasedSymbol(symbol) : symbol);
const isOurs = (node) =>
  ts.isSourceFile(node.parent) && join(node.getSourceFile().fileName).startsWith(join(root, 'dist'));
const byName = (a, b) => (a.name < b.name ? -1 : Number(a.name > b.name));

function exportsOf({ file }) {
  return checker.getExportsOfModule(checker.getSymbolAtLocation(program.getSourceFile(file))).sort(byName);
}

const statementsOf = (symbol) =>
  (symbol.declarations ?? []).map((node) => (ts.isVariableDeclaration(node) ? node.parent.parent : node));

/** Every exported symbol, and every symbol of ours that their declarations reach. */
function reachableSymbols() {
  const found = new Set(entries.flatMap(exportsOf).map(resolve));
  const visit = (node) => {
    const symbol = ts.isIdentifier(node) && checker.getSymbolAtLocation(node);
    if (symbol && statementsOf(resolve(symbol)).some((statement) => statement.parent && isOurs(statement)))
      found.add(resolve(symbol));
    ts.forEachChild(node, visit);
  };
  for (const symbol of found) statementsOf(symbol).forEach(visit);
  return [...found].sort(byName);
}

/** A command with its flags, and then its subcommands, as `--help` lists them. */
function commandLines(words = []) {
  const help = execFileSync(process.execPath, [join(root, manifest.bin.hpkit), ...words, '--help'], {
    encoding: 'utf8',
  });
  const flags = help.match(/(?<=^ {2})-\S+( \S+)*/gm);
  const subcommands = help.match(/^Commands:\n((?: .*\n)+)/m)?.[1].match(/(?<=^ {2})(?!help)[a-z]+/gm) ?? [];
  return [
    help.match(/^Usage: (.*)/m)[1],
    ...flags.map((flag) => `    ${flag}`),
    ...subcommands.flatMap((word) => commandLines([...words, word])),
  ];
}

export function describeApi() {
  const print = (node) =>
    printer.printNode(ts.EmitHint.Unspecified, node, node.getSourceFile()).replace(/^(export )?(declare )?/, '');
  const sections = [
    ...entries.map((entry) => [`# ${entry.name}`, ...exportsOf(entry).map(({ name }) => name)]),
    ['# Declarations', ...reachableSymbols().flatMap(statementsOf).map(print)],
    ['# The executable', ...commandLines()],
  ];
  return `${sections.map((lines) => lines.join('\n')).join('\n\n')}\n`;
}

/** The exports, and the members of exported classes and interfaces, that an editor would show with no comment. */
export function undocumented() {
  const isBare = (symbol) => symbol.getDocumentationComment(checker).length === 0;
  const isNamed = ({ name, flags }) =>
    /^[a-z]/i.test(name) && !(flags & (ts.SymbolFlags.TypeParameter | ts.SymbolFlags.Prototype));
  return [...new Set(entries.flatMap(exportsOf).map(resolve))].flatMap((symbol) => {
    const members = [...(symbol.members?.values() ?? []), ...(symbol.exports?.values() ?? [])].filter(isNamed);
    return [
      ...(isBare(symbol) ? [symbol.name] : []),
      ...members.filter(isBare).map(({ name }) => `${symbol.name}.${name}`),
    ];
  });
}

if (process.argv[1] === fileURLToPath(import.meta.url)) writeFileSync(SNAPSHOT, describeApi());
