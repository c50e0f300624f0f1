// A process for kill.test.js to kill: victim.js FOLDER TASK [STEP]. It prints each key that it has seen published.
// With STEP, it kills itself just before that one of its changes to the file system; in a write, halfway through.

import fs from 'node:fs';
import { syncBuiltinESMExports } from 'node:module';
import { addMasterKey, openKeyring, pruneMasterKeys, reencryptKeys, rotateKey } from 'hpkit/keyring';
import { brisk, fileLocation } from '../../keyring/helpers.js';
import { toHex } from '../../support/bytes.js';

const [folder, task, fatalStep] = process.argv.slice(2);
const location = fileLocation(folder);
const profiles = [{ ...brisk, rollover: task === 'serve' ? '50ms' : '24h', expiration: 'never' }];

let steps = 0;
function count(owner, name, lastWords = () => {}) {
  const original = owner[name];
  owner[name] = (...args) => {
    if (++steps === Number(fatalStep)) {
      lastWords(...args);
      process.kill(process.pid, 'SIGKILL');
    }
    return original.apply(owner, args);
  };
}

const { open } = fs.promises;
fs.promises.open = async (...args) => {
  const handle = await open(...args);
  count(handle, 'writeFile', (content) => fs.writeSync(handle.fd, content, 0, content.length >>> 1));
  count(handle, 'sync');
  return handle;
};
count(fs.promises, 'rename');
syncBuiltinESMExports();

const say = (line) => fs.writeSync(1, `${line}\n`);
const report = ({ generation, publicKey }) => say(`${generation} ${toHex(publicKey.toBytes())}`);

const tasks = {
  start: async () => report((await openKeyring({ ...location, profiles })).current[0]),
  rotate: async () => report(await rotateKey(location, 'main')),
  async rekey() {
    await addMasterKey(location);
    await reencryptKeys(location);
    await pruneMasterKeys(location);
  },
  async serve() {
    const keyring = await openKeyring({ ...location, profiles });
    for (;;) {
      report(keyring.current[0]);
      await keyring.refresh();
    }
  },
};

if (fatalStep) await tasks[task]();
else {
  // Should the test die, this does not run on.
  setTimeout(() => process.exit(3), 60_000);
  say('ready');
  for (;;) await tasks[task]();
}
