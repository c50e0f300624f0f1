export default [
  [
    'a final chunk is there',
    'stream/coders',
    'const sealed = deframer.end();',
    'let sealed; try { sealed = deframer.end(); } catch { return; }',
    'stream/tampering',
  ],
  ['the final chunk is marked', 'stream/coders', "utf8('final')", "utf8('')", 'stream/tampering'],
  ["a chunk's length", 'stream/framing', '|| length > MAX_SEALED_LENGTH', '', 'stream/tampering'],
];
