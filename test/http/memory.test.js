import assert from 'node:assert/strict';
import test from 'node:test';
import { Account, MemoryBudget } from '../../dist/http/memory.js';

const MIB = 2 ** 20;

/** A budget on a clock that the test moves. `shed` has the names of the requests that it has given up. */
function budgetOf(t, limit) {
  let now = 0;
  t.mock.method(performance, 'now', () => now);
  t.mock.timers.enable({ apis: ['setInterval'] });
  const budget = new MemoryBudget(limit);
  const shed = [];
  function open(name, { way = 'gateway', isNewWork = false } = {}) {
    const account = new Account(budget, { isNewWork, shed: () => shed.push(name) && account.close() }, way);
    return account;
  }
  function pass(milliseconds) {
    now += milliseconds;
    t.mock.timers.tick(50);
  }
  return { budget, shed, open, pass };
}

/** Reads a body as a server does, a MiB at a time, and lets the others run in between. */
async function gather(hold, length, onStep) {
  for (let read = MIB; read <= length; read += MIB) {
    await hold.grow(read, length);
    onStep();
  }
  hold.settle(length);
}

test('long messages through a relay and a gateway on one budget all finish, within it and a turn for each stage', async (t) => {
  const { budget, open } = budgetOf(t, 64 * MIB);
  let [peak, finished] = [0, 0];
  const onStep = () => {
    peak = Math.max(peak, budget.used);
  };
  async function exchange() {
    const [relay, gateway] = [open('', { way: 'relay' }), open('')];
    for (const hold of [relay.request, gateway.request, gateway.response, relay.response]) {
      await gather(hold, 8 * MIB, onStep);
    }
    for (const account of [gateway, relay]) account.close();
    finished++;
  }
  for (let i = 0; i < 20; i++) void exchange();
  await new Promise(setImmediate);
  assert.deepEqual([finished, budget.used, budget.waiting], [20, 0, 0]);
  assert.ok(peak <= 64 * MIB, `${peak}`);
});

test('behind stalled long bodies a short one never waits, a medium one passes, and long ones keep their order', (t) => {
  const { open } = budgetOf(t, 256 * MIB);
  const stalled = Array.from({ length: 30 }, () => open(''));
  for (const { response } of stalled) if (!response.grow(100_000, 8 * MIB)) response.grow(7 * MIB, 8 * MIB);
  const waiting = () => stalled.filter(({ response }) => response.isWaiting);
  const [first, ...later] = waiting();
  assert.ok(later.length > 0);
  assert.equal(open('').response.grow(65_604, 8 * MIB), undefined);
  assert.equal(open('').response.grow(1, MIB, true), undefined);
  for (const account of stalled) {
    if (!first.response.isWaiting) break;
    account.close();
  }
  assert.deepEqual([first.response.hasTurn, later.at(-1).response.isWaiting], [true, true]);
});

test('new work is refused after ten seconds in a line that stands, or 45 in one that moves; other work waits on', (t) => {
  const { open, pass, shed } = budgetOf(t, 16 * MIB);
  const upload = (name, isNewWork = true) => {
    const account = open(name, { isNewWork });
    account.request.grow(name === 0 ? 4 * MIB : 1, 8 * MIB, true);
    return account;
  };
  const moving = Array.from({ length: 7 }, (_, i) => upload(i));
  for (const account of moving.slice(0, 5)) {
    pass(9000);
    account.close();
  }
  assert.deepEqual(shed, []);
  pass(1);
  assert.deepEqual(shed, [6]);
  const begun = upload('begun', false);
  upload('new');
  pass(10_000);
  assert.deepEqual(shed, [6]);
  pass(1);
  pass(60_000);
  assert.deepEqual([shed, begun.request.isWaiting], [[6, 'new'], true]);
});

test('buffers count: past the budget new streams wait, and a quarter past it new work goes first, then the stalled', async (t) => {
  const { budget, open, pass, shed } = budgetOf(t, 8 * MIB);
  let moving = 3 * MIB;
  open('idle').watch(() => 10);
  open('moving').watch(() => moving);
  open('stalled').watch(() => 6 * MIB);
  pass(50);
  const stream = open('new', { isNewWork: true });
  assert.ok(stream.request.untilRoom());
  assert.deepEqual([shed, budget.used], [[], 9 * MIB + 10]);
  moving = 5 * MIB;
  pass(50);
  assert.deepEqual([shed, budget.used, open('').request.untilRoom()], [['new', 'stalled'], 5 * MIB + 10, undefined]);
});
