import { openPage } from '../support/chromium.js';

/** Runs a bundle of `entry.js` in Chromium. The report also has what WebCrypto was used for. */
export async function runInPage(bundled, options) {
  const { page, close } = await openPage(undefined, { bundled, ...options });
  try {
    return await page.evaluate(async () => {
      const used = new Set();
      for (const name of crypto.subtle ? ['deriveBits', 'encrypt', 'decrypt', 'sign', 'digest'] : []) {
        const original = crypto.subtle[name].bind(crypto.subtle);
        crypto.subtle[name] = async (algorithm, ...rest) => {
          const result = await original(algorithm, ...rest);
          used.add(`${name} ${algorithm.namedCurve ?? algorithm.name}`);
          return result;
        };
      }
      const frame = document.body.appendChild(document.createElement('iframe'));
      const report = await subject.run(frame.contentWindow.Uint8Array.of(1, 2, 3));
      return { report, webCrypto: crypto.subtle && [...used].sort() };
    });
  } finally {
    await close();
  }
}
