// A client in a process of its own, which uploads and downloads at once, and prints the digests and its peak memory.

import { createHash, randomBytes } from 'node:crypto';
import { createClient } from 'hpkit/ohttp/node';

const [options, length] = JSON.parse(process.argv[2]);
const client = createClient({ ...options, chunked: true });
const [sent, received] = [createHash('sha1'), createHash('sha1')];

async function* body() {
  const block = randomBytes(65_536);
  for (let offset = 0; offset < length; offset += block.length) {
    block.writeUInt32BE(offset / block.length);
    sent.update(block);
    yield block;
  }
}

const response = await client.fetch('https://api.test/echo', { method: 'POST', body: body() });
for await (const piece of response.body) received.update(piece);
client.close();
console.log(
  JSON.stringify({
    sent: sent.digest('hex'),
    received: received.digest('hex'),
    peak: process.resourceUsage().maxRSS / 1024,
  }),
);
