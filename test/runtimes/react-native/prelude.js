// What is there before an app's bundle runs: React Native's bridge, with no native module, and its clock.
Object.assign(globalThis, { RN$Bridgeless: true, nativeModuleProxy: {}, performance: { now: Date.now } });

// The Hermes on npm is of 2022, and has no `at`. React Native's own has had it since 0.71.
for (const { prototype } of [Array, String, Object.getPrototypeOf(Uint8Array)]) {
  Object.defineProperty(prototype, 'at', {
    value(index) {
      return this[index < 0 ? this.length + index : index];
    },
  });
}

// This engine's own timers ignore their delay, so a timeout would fire at once. Only those with no delay may run.
const runSoon = setTimeout;
globalThis.setTimeout = (callback, delay) => (delay > 0 ? 0 : runSoon(callback, 0));
globalThis.clearTimeout = () => {};
