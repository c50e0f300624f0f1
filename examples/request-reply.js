// A request sealed to a server's public key, and a reply that only the asker can open, over plain HTTP on loopback.

import { once } from 'node:events';
import { createServer } from 'node:http';
import { buffer } from 'node:stream/consumers';
import { HpkeError, postQuantumSuite as suite } from 'hpkit';

const options = { info: 'request-reply example v1' };
const serverKey = suite.kem.generateKey();

/** Takes enc ‖ ciphertext, and gives nonce ‖ ciphertext. */
function answer(body) {
  const recipient = suite.setupRecipient(serverKey, body.subarray(0, suite.kem.encLength), options);
  const question = new TextDecoder().decode(recipient.open(body.subarray(suite.kem.encLength)));
  const replies = recipient.replySealer();
  return Buffer.concat([replies.nonce, replies.seal(question.toUpperCase())]);
}

const server = createServer(async (request, response) => {
  try {
    response.end(answer(await buffer(request)));
  } catch (error) {
    response.writeHead(error instanceof HpkeError && error.code === 'OPEN_FAILED' ? 400 : 500).end();
  }
});
await once(server.listen(0, '127.0.0.1'), 'listening');

const sender = suite.setupSender(serverKey.publicKey, options);
const response = await fetch(`http://127.0.0.1:${server.address().port}`, {
  method: 'POST',
  body: Buffer.concat([sender.enc, sender.seal('balance of account 42')]),
});
const reply = new Uint8Array(await response.arrayBuffer());
const nonceLength = suite.kdf.hashLength;
const plaintext = sender.replyOpener(reply.subarray(0, nonceLength)).open(reply.subarray(nonceLength));
console.log(`the client read: ${new TextDecoder().decode(plaintext)}`);
server.close();
