import assert from 'node:assert/strict';
import test from 'node:test';
import { fieldsForClient } from '../../dist/ohttp-node/response-fields.js';

test("a location with the origin's own scheme, port or address leads to the listed host, and any other stays", () => {
  for (const [origin, asked, location, expected = location] of [
    ['http://127.0.0.1:8080', 'https://api.test', 'http://api.test:8080/docs/', 'https://api.test/docs/'],
    ['http://127.0.0.1:8080', 'https://api.test', 'HTTP://API.test/a?b=%2f#c', 'https://api.test/a?b=%2f#c'],
    ['http://127.0.0.1:8080', 'https://api.test', 'https://api.test:8080/a', 'https://api.test/a'],
    ['http://127.0.0.1:8080', 'https://api.test', 'http://127.0.0.1:8080', 'https://api.test'],
    ['http://127.0.0.1:8080', 'https://api.test', '//localhost:8080//a', 'https://api.test//a'],
    ['http://app', 'https://api.test:8443', 'http://api.test:8443/a', 'https://api.test:8443/a'],
    ['http://app', 'https://api.test:8443', 'http://app/a', 'https://api.test:8443/a'],
    ['https://backend.test', 'https://api.test', 'https://backend.test/a', 'https://api.test/a'],
    ['http://app:8080', 'http://api.test', 'http://api.test:8080/a', 'http://api.test/a'],
    ['http://app', 'http://api.test', 'https://api.test/a'],
    ['https://api.test', 'http://api.test', 'https://api.test/a'],
    ['http://127.0.0.1:8080', 'https://api.test', 'http://127.0.0.1:3000/callback'],
    ['http://127.0.0.1:8080', 'https://api.test', 'http://api.test:9000/a'],
    ['http://127.0.0.1:8080', 'https://api.test', 'http://other.test:8080/a'],
    ['http://127.0.0.1:8080', 'https://api.test', 'http://127.0.0.1:8080@other.test/'],
    ['http://127.0.0.1:8080', 'https://api.test', 'http://[bad/'],
    ['http://127.0.0.1:8080', 'https://api.test', '/a?next=http://127.0.0.1:8080/'],
  ]) {
    const { protocol, host } = new URL(asked);
    for (const name of ['location', 'content-location']) {
      const [field] = fieldsForClient([[name, location]], new URL(origin), protocol.slice(0, -1), host);
      assert.deepEqual(field, [name, expected]);
    }
  }
});
