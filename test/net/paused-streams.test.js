// .ci/run also runs this on the newest Node, which limits what a connection's paused streams hold.

import assert from 'node:assert/strict';
import test from 'node:test';
import { MAX_STREAMS } from '../../dist/net/http-limits.js';
import { httpsClient, serve } from '../support/odoh-servers.js';
import { longStream, manualStream, open, TestService, textOf } from '../support/odoh-streams.js';

test('streams that nobody reads, in either direction, do not hold up the last one on their connection', async (t) => {
  const answer = ({ contentType, stream }) =>
    ({ download: () => longStream(8).stream, upload: () => manualStream().stream, echo: () => stream })[contentType]();
  for (const kind of ['download', 'upload']) {
    const [listener, client] = [await serve(t, new TestService(answer)), httpsClient(t)];
    const send = (type, body) => open(client, listener, body, { headers: { 'content-type': type }, timeout: 20_000 });
    const body = new Uint8Array(kind === 'upload' ? 400_000 : 1);
    for (let i = 1; i < MAX_STREAMS; i++) await send(kind, body);
    const echoed = await textOf((await send('echo', new Uint8Array(1_000_000))).body);
    assert.deepEqual([echoed.length, listener.connections], [1_000_000, 1]);
    client.close();
  }
});
