import assert from 'node:assert/strict';
import { test } from 'node:test';
import { parse } from 'smol-toml';
import { TextFile } from '../../dist/service/admin/editing/text-file.js';
import { appendItem, LayoutError, removeEntry, setValue } from '../../dist/service/admin/editing/toml-editor.js';
import { fc, forAll } from '../support/property.js';

function edited(text, edit) {
  const file = new TextFile(Buffer.from(text));
  edit(file);
  return file;
}

const HEADERS = `# The pool.
[d]
name = 'odoh.example' # ours

# The first.
[[d.m]]
address = "a"   # old
# weight = 3

[[d.m]]
  address = "b"
  weight = 2

# Limits.
[limits]
requests = 1
`;

const M = ['d', 'm'];

for (const [title, text, edit, hunks] of [
  [
    'a value changes, and its comment stays',
    HEADERS,
    (file) => setValue(file, [...M, 0, 'address'], 'c'),
    [{ line: 7, removed: ['address = "a"   # old'], added: ['address = "c"   # old'] }],
  ],
  ['an equal value keeps its spelling', HEADERS, (file) => setValue(file, ['d', 'name'], 'odoh.example'), []],
  [
    "a new key takes its neighbour's indent",
    HEADERS,
    (file) => setValue(file, [...M, 1, 'enabled'], false),
    [{ line: 13, removed: [], added: ['  enabled = false'] }],
  ],
  [
    'a new table follows its like',
    HEADERS,
    (file) => appendItem(file, M, { address: 'c', weight: 5 }),
    [{ line: 13, removed: [], added: ['', '[[d.m]]', 'address = "c"', 'weight = 5'] }],
  ],
  [
    'a removed table takes one blank line with it',
    HEADERS,
    (file) => removeEntry(file, [...M, 1]),
    [{ line: 9, removed: ['', '[[d.m]]', '  address = "b"', '  weight = 2'], added: [] }],
  ],
  [
    'comments on lines of their own outlive their table',
    HEADERS,
    (file) => removeEntry(file, [...M, 0]),
    [{ line: 6, removed: ['[[d.m]]', 'address = "a"   # old'], added: [] }],
  ],
  [
    'a comment below a table stays with it',
    '[[d.m]]\na = 1\n# b = 2\n\n[x]\n',
    (file) => appendItem(file, M, { a: 2 }),
    [{ line: 4, removed: [], added: ['', '[[d.m]]', 'a = 2'] }],
  ],
  [
    'a comment above a table stays with it',
    '[[d.m]]\na = 1\n# About x.\n[x]\n',
    (file) => appendItem(file, M, { a: 2 }),
    [{ line: 3, removed: [], added: ['', '[[d.m]]', 'a = 2'] }],
  ],
  [
    'a list with an item on each line gets one more line',
    '[d]\nm = [\n  { a = 1 }, # one\n]\n',
    (file) => appendItem(file, M, { a: 2 }),
    [{ line: 4, removed: [], added: ['  { a = 2 },'] }],
  ],
  [
    'an inline table gets a key',
    'd.m = [{ a = 1 }]\n',
    (file) => setValue(file, [...M, 0, 'b'], 'x'),
    [{ line: 1, removed: ['d.m = [{ a = 1 }]'], added: ['d.m = [{ a = 1, b = "x" }]'] }],
  ],
  [
    'a lone table becomes the first of a list',
    '[d.m] # only\na = 1\n',
    (file) => appendItem(file, M, { a: 2 }),
    [
      { line: 1, removed: ['[d.m] # only'], added: ['[[d.m]] # only'] },
      { line: 3, removed: [], added: ['', '[[d.m]]', 'a = 2'] },
    ],
  ],
  [
    'a lone value becomes the first of a list',
    "d.m = 'a'",
    (file) => appendItem(file, M, 'b'),
    [{ line: 1, removed: ["d.m = 'a'"], added: [`d.m = ['a', "b"]`] }],
  ],
]) {
  test(title, () => assert.deepEqual(edited(text, edit).hunks, hunks));
}

test('a lone table in dotted keys cannot be extended, and the error says how to write it', () => {
  assert.throws(
    () => edited('[d]\nm.a = 1\n', (file) => appendItem(file, M, { a: 2 })),
    (error) => error instanceof LayoutError && /write it as \[\[d\.m\]\]/.test(error.message),
  );
});

test('the encoding, the marks and each line end are kept', () => {
  const forms = {
    'a mark and CRLF': (text) => Buffer.from(`\ufeff${text.replaceAll('\n', '\r\n')}`),
    'CR alone': (text) => Buffer.from(text.replaceAll('\n', '\r')),
    'no final line end': (text) => Buffer.from(text.trimEnd()),
    'Ctrl-Z': (text) => Buffer.from(`${text}\x1a`),
    'mixed line ends': (text) => Buffer.from(text.replace('ours\n', 'ours\r\n')),
    'UTF-16LE': (text) => Buffer.from(`\ufeff${text}`, 'utf16le'),
    'UTF-16BE, unmarked': (text) => Buffer.from(text, 'utf16le').swap16(),
  };
  for (const [form, save] of Object.entries(forms)) {
    const file = new TextFile(save(HEADERS));
    assert.deepEqual(file.toBytes(), save(HEADERS), form);
    setValue(file, ['limits', 'place'], 'Zürich 🌍');
    assert.deepEqual(file.toBytes(), save(`${HEADERS}place = "Zürich 🌍"\n`), form);
  }
});

const LAYOUTS = [
  HEADERS,
  HEADERS.trimEnd(),
  '[d]\nm = [{ address = "a" }, { address = "b", weight = 2 }] # both\n[limits]\n',
  '# Top.\nd.m = [ # first\n  { address = "a" }, # a\n  # between, and so on\n  { address = "b" }\n]',
  'd = { m = [\n  { address = "a" }\n  # before a comma\n  , { address = "b" }\n, ] }\n',
  '[[d.m]]\naddress = """\n[[d.m]]"""\n[limits]\n[[ "d" . m ]]\n[d]\n',
  '[[d.m]]\n[[d.m.sub]]\nx = 1\n[[d.m]]',
  '[d]\nm = [\n  {\n    address = "a", # a\n    # inside\n    weight = 1\n  },\n]\n',
];

test('any edits of any layout give the intended data, and the hunks lead from the old text to the new', async () => {
  const value = fc.oneof(fc.string({ unit: 'binary' }), fc.constant('"\n[admin]\n\x7f'), fc.nat(), fc.boolean());
  const step = fc.tuple(
    fc.constantFrom('set', 'unset', 'add', 'drop', 'top'),
    fc.nat(),
    fc.constantFrom('address', 'weight'),
    value,
  );
  const dataOf = (text) => JSON.parse(JSON.stringify(parse(text)));
  await forAll([fc.constantFrom(...LAYOUTS), fc.array(step, { minLength: 1, maxLength: 4 })], 120, (text, steps) => {
    const expected = dataOf(text);
    const file = new TextFile(Buffer.from(text));
    const members = expected.d.m;
    for (const [action, number, key, value] of steps) {
      const index = number % members.length;
      const pair = { [key]: value };
      if (action === 'set' && Object.assign(members[index], pair)) setValue(file, [...M, index, key], value);
      if (action === 'top' && Object.assign(expected.d, pair)) setValue(file, ['d', key], value);
      if (action === 'add' && members.push(pair)) appendItem(file, M, pair);
      if (action === 'unset' && delete members[index][key]) removeEntry(file, [...M, index, key]);
      if (action === 'drop' && members.length > 1 && members.splice(index, 1)) removeEntry(file, [...M, index]);
    }
    assert.deepEqual(dataOf(file.text), expected);

    const lines = text.split('\n');
    for (const { line, removed, added } of file.hunks.toReversed()) {
      assert.deepEqual(lines.splice(line - 1, removed.length, ...added), removed);
    }
    assert.equal(lines.join('\n'), file.text);
    for (const comment of text.match(/(?<=^ {0,2})#.*/gm) ?? []) assert.ok(file.text.includes(comment), comment);
  });
});
