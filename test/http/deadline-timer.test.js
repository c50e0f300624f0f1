import assert from 'node:assert/strict';
import { test } from 'node:test';
import { OhttpError } from 'hpkit/ohttp';
import { Deadline } from '../../dist/http/deadline.js';

const timers = () => process.getActiveResourcesInfo().filter((kind) => kind === 'Timeout').length;

test('a deadline that is over leaves no timer to keep the process alive', () => {
  for (const end of [(deadline) => deadline.release(), (deadline) => deadline.abort('the client left')]) {
    const before = timers();
    const deadline = new Deadline(OhttpError, 'gateway', 60_000);
    assert.equal(timers(), before + 1);
    end(deadline);
    deadline.restart();
    assert.equal(timers(), before);
  }
});
