// The global `fetch`, which a program may have replaced with a client's own, so that the client's outer requests come
// back to it. A wrapper on the way may wait, rebuild the request and add fields, so nothing that comes back is sent on.
// The client answers it with a mark, and the sender then gives its own request to a `fetch` from an earlier time.

/** What a request that comes back is known by. */
interface Outgoing {
  readonly url: URL;
  readonly method: string;
  readonly headers: Readonly<Record<string, string>>;
}

const MARK = 'hpkit-came-back';
const MAX_REMEMBERED = 8;

const atLoad = /* @__PURE__ */ (() => globalThis.fetch)();
/** From the latest to the first. */
let remembered: readonly (typeof fetch)[] = [];
/** Random, so that no server can have a request sent again by giving the mark itself. */
let markValue: string | undefined;
const outgoing = new Set<Outgoing>();

/** Called whenever a client is made, since its `fetch` may be about to replace the global one. */
export function rememberFetch(): void {
  remembered = [...new Set([globalThis.fetch, ...remembered])].slice(0, MAX_REMEMBERED);
}

/** Without the query, to which a wrapper may add. */
export const isSameResource = (a: URL, b: URL): boolean => a.origin === b.origin && a.pathname === b.pathname;

/** `headers` may be an iterator that can be read once, so it is read only if the rest matches. */
export const isOutgoing = (url: URL, method: string, headers: HeadersInit | undefined): boolean =>
  [...outgoing].some(
    (request) =>
      request.method === method &&
      isSameResource(request.url, url) &&
      Object.entries(request.headers).every(([name, value]) => new Headers(headers).get(name) === value),
  );

/** The answer to a request that has come back. It returns the body, since a wrapper may have read the sender's stream. */
export function turnBack(body: BodyInit | null | undefined): Response {
  markValue ??= `${Math.random()}`;
  return new Response(body, { headers: { [MARK]: markValue } });
}

/** Sends with the global `fetch`, so that a mock is used whenever it was installed, or else with an earlier one. */
export async function fetchOutward(request: Outgoing, init: RequestInit): Promise<Response> {
  let { body } = init;
  for (const fetch of new Set([globalThis.fetch, ...remembered])) {
    if (fetch === atLoad) break;
    outgoing.add(request);
    try {
      const response = await fetch(request.url.href, { ...init, body });
      if (!markValue || response.headers.get(MARK) !== markValue) return response;
      if (body && !ArrayBuffer.isView(body)) body = response.body;
    } finally {
      outgoing.delete(request);
    }
  }
  return atLoad(request.url.href, { ...init, body });
}
