// Chooses among several routes to an answer, such as pairs of a relay and a target, and tries another when one fails.
// It is for requests that may be sent twice.

import { TransportError } from './transport.js';

const FIRST_BACK_OFF = 1000;
const MAX_BACK_OFF = 60_000;
/** The milliseconds after which a route that has not answered gets another beside it. */
const SLOW = 1500;

/** Whether a server has failed lately. Each failure in a row doubles the time for which it is avoided. */
export class Health {
  /** Whether its latest failure was that the client could not connect to it. No other server can cause that failure. */
  isUnreachable = false;
  #failures = 0;
  #failedAt = Number.NEGATIVE_INFINITY;
  #avoidedUntil = 0;

  get isAvoided(): boolean {
    return this.#failures > 0 && performance.now() < this.#avoidedUntil;
  }

  /** After the back-off, one request tests whether the server has recovered, while other requests still avoid it. */
  onTry(): void {
    if (this.#failures > 0 && !this.isAvoided) this.#avoidedUntil = performance.now() + SLOW;
  }

  onSuccess(): void {
    this.#failures = 0;
    this.isUnreachable = false;
  }

  /** Requests that were under way together fail together, and count once. */
  onFailure(startedAt: number, isUnreachable = false): void {
    this.isUnreachable = isUnreachable;
    if (startedAt < this.#failedAt) return;
    this.#failedAt = performance.now();
    const span = Math.min(FIRST_BACK_OFF * 2 ** this.#failures++, MAX_BACK_OFF);
    this.#avoidedUntil = this.#failedAt + span * (0.75 + 0.25 * Math.random());
  }
}

export interface FailoverRoute {
  /** By the name that an error's `hop` gives them. Routes through one server share its `Health`. */
  readonly servers: Readonly<Record<string, Health>>;
  /** A less private route. It is used only while each other route has an unreachable server which this route avoids. */
  readonly isLastResort?: boolean;
}

interface Candidate<Route> {
  readonly route: Route;
  readonly servers: readonly Health[];
  /** The health of the route itself, since two servers may each work and yet not work together. */
  readonly own: Health;
  readonly isLastResort: boolean;
}

interface Try<Route> extends Candidate<Route> {
  readonly startedAt: number;
  readonly controller: AbortController;
  /** The servers that may be why it has not answered. */
  suspects: readonly Health[];
  isPending: boolean;
}

export class Failover<Route extends FailoverRoute> {
  /** Whether some route waits for the others to prove unreachable. */
  readonly hasLastResort: boolean;
  readonly #candidates: readonly Candidate<Route>[];
  /** Enough to get past every server, without trying every combination of them. */
  readonly #maxTries: number;

  constructor(routes: readonly Route[]) {
    const hasChoice = routes.some(({ isLastResort }) => !isLastResort);
    this.#candidates = routes.map((route) => ({
      route,
      servers: Object.values(route.servers),
      own: new Health(),
      isLastResort: hasChoice && route.isLastResort === true,
    }));
    this.hasLastResort = this.#candidates.some(({ isLastResort }) => isLastResort);
    this.#maxTries = new Set(this.#candidates.flatMap(({ servers }) => servers)).size;
  }

  /**
   * Gives the first success, or the last error. An error with a `hop` leads to another route, and any other ends the
   * run. `attempt` must reject once `signal` has fired, which the caller does after `timeout` milliseconds.
   */
  run<T>(
    attempt: (route: Route, signal: AbortSignal) => Promise<T>,
    { signal, timeout }: { signal: AbortSignal; timeout: number },
  ): Promise<T> {
    const [only, second] = this.#candidates;
    if (only && !second) return attempt(only.route, signal);
    const tries: Try<Route>[] = [];
    let timer: ReturnType<typeof setTimeout> | undefined;
    const abortAll = (): void => {
      clearTimeout(timer);
      for (const { controller, isPending } of tries) if (isPending) controller.abort();
    };
    signal.addEventListener('abort', abortAll);

    return new Promise<T>((resolve, reject) => {
      let isOver = false;
      const finish = (): void => {
        isOver = true;
        signal.removeEventListener('abort', abortAll);
        abortAll();
      };
      const start = (candidate: Candidate<Route>): void => {
        const current = begin(candidate);
        tries.push(current);
        const onSuccess = (result: T): void => {
          current.isPending = false;
          if (!isOver) recordSuccess(current, tries);
          finish();
          resolve(result);
        };
        const onFailure = (error: unknown): void => {
          current.isPending = false;
          if (isOver) return;
          const isServerError = recordFailure(current, error);
          const next = isServerError && !signal.aborted ? this.#choose(tries) : undefined;
          clearTimeout(timer);
          if (next) start(next);
          if (isServerError && tries.some(({ isPending }) => isPending)) return;
          finish();
          reject(error);
        };
        attempt(candidate.route, current.controller.signal).then(onSuccess, onFailure);
        clearTimeout(timer);
        const next = this.#choose(tries);
        // A last resort waits for this try to fail, since only the failure shows whether its server is still unreachable.
        if (!next || (next.isLastResort && !candidate.isLastResort)) return;
        timer = setTimeout(start, Math.min(SLOW, timeout / 4), next);
      };
      start(this.#choose(tries) as Candidate<Route>);
    });
  }

  /** The untried route with the fewest doubtful servers. Among equals, chance decides. */
  #choose(tries: readonly Try<Route>[]): Candidate<Route> | undefined {
    if (tries.length >= this.#maxTries) return undefined;
    const isDoubtful = (server: Health): boolean =>
      server.isAvoided || tries.some(({ suspects }) => suspects.includes(server));
    // A slow or wrong answer is no evidence here: the host that gains from a last resort could be its cause.
    const isCutOff = ({ servers }: Candidate<Route>, needed: readonly Health[]): boolean =>
      servers.some((server) => server.isUnreachable && isDoubtful(server) && !needed.includes(server));
    let best: { candidate: Candidate<Route>; cost: number } | undefined;
    for (const candidate of this.#candidates) {
      const { route, servers, own, isLastResort } = candidate;
      if (tries.some((tried) => tried.route === route)) continue;
      if (isLastResort && !this.#candidates.every((other) => other.isLastResort || isCutOff(other, servers))) continue;
      const cost = 2 * servers.filter(isDoubtful).length + Number(own.isAvoided) + Math.random();
      if (!best || cost < best.cost) best = { candidate, cost };
    }
    return best?.candidate;
  }
}

function begin<Route>(candidate: Candidate<Route>): Try<Route> {
  const { servers, own } = candidate;
  for (const health of [own, ...servers]) health.onTry();
  const startedAt = performance.now();
  return { ...candidate, startedAt, controller: new AbortController(), suspects: servers, isPending: true };
}

/** A route that started earlier and is still silent has failed too. */
function recordSuccess<Route>(winner: Try<Route>, tries: readonly Try<Route>[]): void {
  for (const { own, servers, startedAt, isPending } of tries.slice(0, tries.indexOf(winner))) {
    if (isPending) for (const health of [own, ...servers]) health.onFailure(startedAt);
  }
  for (const health of [winner.own, ...winner.servers]) health.onSuccess();
}

/** Gives whether the error is a server's. With 403 a relay refuses one next hop, and may serve the others. */
function recordFailure(failed: Try<FailoverRoute>, error: unknown): boolean {
  const { hop, status, cause } = Object(error) as { hop?: string; status?: number; cause?: unknown };
  if (hop === undefined) return false;
  const server = failed.route.servers[hop];
  failed.suspects = server && status !== 403 ? [server] : [];
  const isUnreachable = cause instanceof TransportError && !/^(http_|aborted|connection_limit|proxy_)/.test(cause.code);
  for (const health of [failed.own, ...failed.suspects]) health.onFailure(failed.startedAt, isUnreachable);
  return true;
}
