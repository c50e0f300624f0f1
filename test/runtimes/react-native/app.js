// An app's first file. It prints one line for each step that passes.

import { HpkeError, kems, suiteFromIds } from 'hpkit';
import { OdohClient } from 'hpkit/odoh';
import { OhttpClient } from 'hpkit/ohttp';
import { run } from './entry.js';
import { installGlobals } from './globals.js';
import sealedOnNode from './sealed.js';
import { equal, failure, fromHex, MESSAGE, same } from './suite/expect.js';
import { checkOdohClient, odohServers, SERVERS } from './suite/odoh.js';
import { checkOhttpFetch, OHTTP_SERVERS, ohttpServers } from './suite/ohttp.js';

/** An app that has not installed the polyfill can open, and is told what to install when it seals. */
async function checkWithoutRandomness() {
  for (const kem of kems) {
    const suite = suiteFromIds({ kem: kem.id, kdf: 1, aead: 3 });
    const key = kem.deriveKey(MESSAGE);
    same(suite.open(key, fromHex(sealedOnNode[kem.id])), MESSAGE, kem.name);
    for (const call of [
      () => kem.generateKey(),
      () => suite.seal(key.publicKey, ''),
      () => suite.sealAsync(key.publicKey, ''),
    ]) {
      const { message } = await failure(call, HpkeError, 'UNSUPPORTED', kem.name);
      equal(message.includes('react-native-get-random-values'), true, message);
    }
  }
}

let serve;

async function checkClients() {
  const honest = odohServers();
  serve = honest;
  await checkOdohClient(new OdohClient(SERVERS));

  serve = (url, body) => (body ? { ...honest(url, body), body: new Uint8Array(1 << 20) } : honest(url));
  const client = new OdohClient(SERVERS);
  const { message } = await client.resolve('example.test', 'TXT').catch((error) => error);
  equal(/too long/.test(message), true, message);
  client.close();

  serve = ohttpServers();
  await checkOhttpFetch(new OhttpClient(OHTTP_SERVERS));
}

async function main() {
  for (const name of ['crypto', 'TextDecoder', 'ReadableStream', 'Buffer']) equal(name in globalThis, false, name);
  installGlobals((url, body) => serve(url, body));
  await checkWithoutRandomness();
  print('without getRandomValues');

  // The engine has no source of randomness for a polyfill to use. This stand-in is for tests alone.
  globalThis.crypto = {
    getRandomValues: (bytes) =>
      Object.assign(
        bytes,
        bytes.map(() => 256 * Math.random()),
      ),
  };
  print(JSON.stringify(await run()));
  await checkClients();
  print('clients');
}

main().catch((error) => print(error.stack));
