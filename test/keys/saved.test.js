import { test } from 'node:test';
import { DHKEM_P256, MLKEM768_X25519 } from 'hpkit';
import { readPrivateKey, readPublicKey, toDer, toJwk, toPem } from 'hpkit/keys';
import { concat, utf8 } from '../support/bytes.js';
import { assertSameKey, keyOf } from '../support/keys.js';

const base64 = (bytes) => Buffer.from(bytes).toString('base64');
const hex = (bytes) => Buffer.from(bytes).toString('hex');
const wrap = (text, width) => text.replace(new RegExp(`.{${width}}`, 'g'), '$&\n');

const SAVES = {
  'as a string': (text) => text,
  'in UTF-8': utf8,
  'with a byte-order mark': (text) => utf8(`\uFEFF${text}`),
  'as a string with a byte-order mark': (text) => `\uFEFF${text}`,
  'by PowerShell': (text) => Buffer.from(`\uFEFF${text.replaceAll('\n', '\r\n')}\r\n`, 'utf16le'),
  'in UTF-16 with no mark': (text) => Buffer.from(text, 'utf16le'),
  'in big-endian UTF-16': (text) => Buffer.from(`\uFEFF${text}`, 'utf16le').swap16(),
  'with CR alone': (text) => utf8(text.replaceAll('\n', '\r')),
  'indented, among blank lines': (text) => utf8(`\n\n${text.replace(/^/gm, ' \t  ')}  \n\n`),
  'in a Markdown fence': (text) => `\`\`\`\n${text}\n\`\`\``,
  'in a fence with a language, in a message': (text) =>
    utf8(`これが鍵です:\r\n\r\n  ~~~~ json\r\n${text}\r\n  ~~~~\r\nBye`),
  'in a fence that closes on its last line': (text) => `\`\`\`\n${text}\`\`\`\nBye`,
  'as inline code': (text) => `\`${text}\``,
  'as a JSON string': (text) => `${JSON.stringify(`${text}\n`)}\n`,
  'in quotes': (text) => `'${text}'\n`,
};

const SPELLINGS = {
  PEM: toPem,
  'PEM after a description': (key) => `Bag Attributes\n    friendlyName: Zoë's {key}\n${toPem(key)}kept since May\n`,
  'PEM with literal \\n': (key) => `KEY="${toPem(key).replaceAll('\n', '\\n')}"`,
  'PEM with doubly escaped CRLF': (key) => toPem(key).replaceAll('\n', '\\\\r\\\\n'),
  'PEM inside JSON': (key) => JSON.stringify({ key: toPem(key) }).replaceAll('/', '\\/'),
  'PEM with spaces for line ends': (key) => toPem(key).replaceAll('\n', ' '),
  'PEM with no line ends': (key) => toPem(key).replaceAll('\n', ''),
  'PEM twice': (key) => toPem(key).repeat(2),
  'PEM in base64': (key) => base64(toPem(key)),
  'DER in base64': (key) => wrap(base64(toDer(key)), 64),
  'DER in hex': (key) => hex(toDer(key)),
  JWK: (key) => JSON.stringify(toJwk(key), undefined, 2),
  'a JWK with extra members': (key) => JSON.stringify({ kid: '鍵', use: 'enc', x5c: [], ext: true, ...toJwk(key) }),
  'a JWK Set': (key) => JSON.stringify({ keys: [toJwk(key)] }),
  'upper-case hex': (key) => hex(key.toBytes()).toUpperCase(),
  'hex after 0x': (key) => `0x${hex(key.toBytes())}`,
  'hex with colons, as OpenSSL prints it': (key) => wrap(hex(key.toBytes()).replace(/..(?!$)/g, '$&:'), 45),
  base64: (key) => wrap(base64(key.toBytes()), 76),
  'base64 with no padding': (key) => base64(key.toBytes()).replaceAll('=', ''),
};

const keys = [keyOf(DHKEM_P256), keyOf(MLKEM768_X25519)];

for (const [spelling, spell] of Object.entries(SPELLINGS)) {
  test(`${spelling} gives the same key however it is saved`, () => {
    for (const save of Object.values(SAVES)) {
      const [curveKey, hybridKey] = keys;
      assertSameKey(readPrivateKey(save(spell(curveKey)), { kem: curveKey.kem }), curveKey);
      assertSameKey(readPublicKey(save(spell(hybridKey.publicKey)), { kem: hybridKey.kem }), hybridKey.publicKey);
    }
  });
}

test('text in a legacy code page around a key, and a line end after DER, do no harm', () => {
  const [key] = keys;
  assertSameKey(readPrivateKey(Buffer.from(`Zoë\n${toPem(key)}`, 'latin1')), key);
  assertSameKey(readPrivateKey(Buffer.from(JSON.stringify({ kid: 'Zoë', ...toJwk(key) }), 'latin1')), key);
  assertSameKey(readPrivateKey(concat(toDer(key), utf8('\r\n'))), key);
});
