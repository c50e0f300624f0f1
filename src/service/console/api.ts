// The page's side of the JSON API.

import { useCallback, useEffect, useRef, useState } from 'preact/hooks';
import type { Failure } from '../admin/api-types.js';

const TOKEN_KEY = 'hpkit-token';
const POLL_PERIOD = 2000;
const READ_TIMEOUT = 10_000;
/** Revoking a key waits until every node has followed. */
const ACTION_TIMEOUT = 90_000;

export class ApiError extends Error {
  /** 0 if the service did not answer. */
  readonly status: number;
  readonly hint: string | undefined;
  readonly field: string | undefined;

  constructor(status: number, { error, hint, field }: Failure) {
    super(error);
    this.status = status;
    this.hint = hint;
    this.field = field;
  }
}

/** The token lives in this tab alone. A cookie would be sent to every other port of the same host. */
export const session = {
  events: new EventTarget(),
  get token(): string | null {
    return sessionStorage.getItem(TOKEN_KEY);
  },
  set token(token: string | null) {
    if (token === null) sessionStorage.removeItem(TOKEN_KEY);
    else sessionStorage.setItem(TOKEN_KEY, token);
    session.events.dispatchEvent(new Event('change'));
  },
};

let clockSkew = 0;

/** By the service's clock, so that "in 5 minutes" is right on a device whose own clock is not. */
export const now = (): number => Date.now() + clockSkew;

/** A GET, or with a `body` a POST. Rejects with an `ApiError`. */
export async function request<Result>(path: string, body?: object, token = session.token): Promise<Result> {
  const response = await fetch(`api/${path}`, {
    method: body ? 'POST' : 'GET',
    headers: { authorization: `Bearer ${token}`, ...(body && { 'content-type': 'application/json' }) },
    body: body ? JSON.stringify(body) : null,
    signal: AbortSignal.timeout(body ? ACTION_TIMEOUT : READ_TIMEOUT),
  }).catch(() => undefined);
  const json: unknown = await response?.json().catch(() => undefined);
  if (!response || json === undefined) throw new ApiError(0, { error: 'the service does not answer' });

  const skew = Date.parse(response.headers.get('date') ?? '') - Date.now();
  clockSkew = Math.abs(skew) > 5000 ? skew : 0;
  if (response.ok) return json as Result;
  if (response.status === 401 && token === session.token) session.token = null;
  throw new ApiError(response.status, json as Failure);
}

/** Makes every `usePolled` read again at once. */
export const refreshAll = (): void => void session.events.dispatchEvent(new Event('refresh'));

export interface Polled<Data> {
  /** The latest that was read. It stays while later reads fail. */
  readonly data?: Data | undefined;
  readonly readAt?: number | undefined;
  readonly error?: ApiError | undefined;
}

/** Calls `read`, with what it gave last time, every two seconds while the tab is visible. A new `key` starts afresh. */
export function usePolled<Data>(key: string, read = (_previous?: Data) => request<Data>(key)): Polled<Data> {
  const [state, setState] = useState<Polled<Data>>({});
  useEffect(() => {
    let timer: number | undefined;
    let latest = 0;
    let last: Polled<Data> = {};
    async function poll(): Promise<void> {
      clearTimeout(timer);
      const turn = ++latest;
      const next = await read(last.data).then(
        (data) => ({ data, readAt: now() }),
        (error: ApiError) => ({ ...last, error }),
      );
      if (turn !== latest) return;
      last = next;
      setState(next);
      if (!document.hidden) timer = window.setTimeout(poll, POLL_PERIOD);
    }
    const listening = new AbortController();
    session.events.addEventListener('refresh', poll, listening);
    document.addEventListener('visibilitychange', poll, listening);
    void poll();
    return () => {
      latest++;
      clearTimeout(timer);
      listening.abort();
    };
  }, [key]);
  return state;
}

/** Runs one request at a time, and keeps how it went. */
export function useAction<Result>() {
  const [state, setState] = useState<{ busy?: boolean; result?: Result; error?: ApiError }>({});
  const isBusy = useRef(false);
  const run = useCallback(async (work: () => Promise<Result>): Promise<void> => {
    if (isBusy.current) return;
    isBusy.current = true;
    setState({ busy: true });
    setState(
      await work().then(
        (result) => ({ result }),
        (error: ApiError) => ({ error }),
      ),
    );
    isBusy.current = false;
  }, []);
  return { ...state, run, reset: () => setState({}) };
}
