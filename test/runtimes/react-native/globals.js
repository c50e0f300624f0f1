// The globals that React Native adds to Hermes, from its own packages. What the phone's own code does, the
// network and blobs, has stand-ins.

import { URL, URLSearchParams } from 'react-native/Libraries/Blob/URL';
import { AbortController } from 'react-native/src/private/webapis/dom/abort-api/AbortController';
import { AbortSignal_public } from 'react-native/src/private/webapis/dom/abort-api/AbortSignal';

/** As in React Native, a program can make one from text but not from bytes. */
class Blob {
  constructor(parts = []) {
    if (parts.some((part) => typeof part !== 'string')) throw new Error('a Blob cannot be made from bytes');
    this.bytes = Uint8Array.from(unescape(encodeURIComponent(parts.join(''))), (character) => character.charCodeAt(0));
  }
}

class FileReader {
  readAsArrayBuffer({ bytes }) {
    this.result = bytes.buffer;
    this.onload();
  }
}

/** Installs them. `serve` takes a URL and a body, and gives `{ status, type, body }`. */
export function installGlobals(serve) {
  class XMLHttpRequest {
    responseType = '';
    open(_method, url) {
      this.responseURL = url;
    }
    setRequestHeader() {}
    abort() {
      this.onabort();
    }
    async send(sent) {
      try {
        const { status, type, body } = await serve(this.responseURL, sent && new Uint8Array(sent));
        this.status = status;
        this.response = Object.assign(new Blob(), { bytes: body });
        this.getAllResponseHeaders = () => (type ? `content-type: ${type}\r\n` : '');
        this.onload();
      } catch (error) {
        print(error.stack);
        this.onerror();
      }
    }
  }
  Object.assign(globalThis, { AbortController, AbortSignal: AbortSignal_public, URL, URLSearchParams });
  Object.assign(globalThis, { Blob, FileReader, XMLHttpRequest });
  require('whatwg-fetch');
}
