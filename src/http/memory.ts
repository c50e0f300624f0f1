// One budget for the bytes that a server holds for its requests, in both directions.
//
// A body that is gathered whole is counted as it grows. A short one never waits. A long one grows freely while memory
// is plentiful, and otherwise waits for its turn, which sets aside all that it can still need. Each stage of a
// request's way may always give one turn, and a stage waits only for later ones. So there is no deadlock, even when a
// relay and its gateway share the budget.
//
// What sockets and streams have buffered arrives unasked, so it is measured on a timer instead.

export const DEFAULT_MEMORY = 256 << 20;
export const MIN_MEMORY = 1 << 20;
/** A request and its response, each sealed and in the clear. */
export const COPIES_OF_A_MESSAGE = 4;

const SHORT_BODY = 96 << 10;
/** A body that is known to be no longer than this need not wait behind the longer ones. */
const MEDIUM_BODY = 1 << 20;

/** What a busy runtime takes for itself. Long bodies leave it this much of the budget, or half of a small one. */
const RUNTIME = 32 << 20;
/** The shares of the rest that long bodies may fill: without turns, with turns, and with those of medium bodies. */
const SHARES = { free: 1 / 4, long: 1 / 2, medium: 5 / 8 };
/** Past this multiple of the budget, waiting is not enough, and requests are given up. */
const OVERDRAFT = 1.25;

/** The milliseconds that new work waits: while no other new work gets its turn, and in all. */
const MAX_WAIT = { standing: 10_000, total: 45_000 };
const MEASURING_INTERVAL = 50;
/** About what a waiting request costs besides its body. Giving up one that buffers less gains nothing. */
const OVERHEAD = 16 << 10;

/** The request that an account belongs to. */
export interface AccountOwner {
  /** Whether nothing has been done for it yet, so that it can be refused with no harm. */
  readonly isNewWork: boolean;
  /** Ends the request for want of memory. */
  shed(): void;
}

interface Wait {
  /** What the turn sets aside. It is zero for a stream, which only waits for room. */
  readonly bytes: number;
  readonly since: number;
  resume(): void;
}

/** The memory of one body. */
export class Hold {
  readonly stage: string;
  bytes = 0;
  isLong = false;
  hasTurn = false;
  /** The milliseconds for which it waited for its turn. */
  waited = 0;
  readonly #budget: MemoryBudget;
  readonly #account: Account;

  constructor(budget: MemoryBudget, account: Account, stage: string) {
    this.#budget = budget;
    this.#account = account;
    this.stage = stage;
  }

  get account(): Account {
    return this.#account;
  }

  get isWaiting(): boolean {
    return this.#budget.isWaiting(this);
  }

  /** Whether the body's sender was held back for so long that a time-out cannot be called its fault. */
  get wasHeldBack(): boolean {
    return this.isWaiting || this.waited > 1000;
  }

  /**
   * Counts a body that has reached `length` bytes, and will have `most` at most, or exactly if `isStated`. If this gives
   * a promise, read no more until it resolves. It also resolves when the request is over.
   */
  grow(length: number, most: number, isStated = false): Promise<void> | undefined {
    if (this.hasTurn || this.account.isClosed) return undefined;
    this.#budget.count(this, length, (isStated ? most : length) > SHORT_BODY);
    return this.isLong && length < most && !this.#budget.isPlentiful ? this.#budget.wait(this, most) : undefined;
  }

  /** For a stream that is about to begin. */
  untilRoom(): Promise<void> | undefined {
    return this.#budget.hasRoomForStream ? undefined : this.#budget.wait(this, 0);
  }

  /** The body is complete with `length` bytes, or is gone if that is zero. The rest of its turn is given back. */
  settle(length: number): void {
    if (!this.account.isClosed) this.#budget.settle(this, length, length > SHORT_BODY);
  }
}

/** The memory of one request. A transport may log it, so no visible field leads to the client, or in a circle. */
export class Account {
  readonly request: Hold;
  readonly response: Hold;
  readonly gauges: (() => number)[] = [];
  /** What its gauges last showed, and since when. */
  buffered = 0;
  bufferedSince = 0;
  /** Its service is reading the start of a streamed body, and has done nothing for it yet. */
  isOpening = false;
  isClosed = false;
  readonly #owner: AccountOwner;
  readonly #budget: MemoryBudget;

  /** Requests with the same `way`, such as the whole ones at a relay, go through the same two stages. */
  constructor(budget: MemoryBudget, owner: AccountOwner, way: string) {
    this.#budget = budget;
    this.#owner = owner;
    this.request = new Hold(budget, this, `${way} request`);
    this.response = new Hold(budget, this, `${way} response`);
  }

  get owner(): AccountOwner {
    return this.#owner;
  }

  /** `gauge` gives the bytes that some buffer of this request holds at the moment. */
  watch(gauge: () => number): void {
    if (!this.isClosed && this.gauges.push(gauge) === 1) this.#budget.watch(this);
  }

  /** The gauges would also keep alive all that they can reach, such as a response's plaintext. */
  unwatch(): void {
    this.#budget.forget(this);
    this.gauges.length = 0;
    this.buffered = 0;
  }

  close(): void {
    this.unwatch();
    this.request.settle(0);
    this.response.settle(0);
    this.isClosed = true;
  }
}

export class MemoryBudget {
  readonly #onTurnover: ((limit: number) => void) | undefined;
  #limit: number;
  #short = 0;
  #long = 0;
  #buffered = 0;
  /** In the order of their arrival. */
  readonly #waits = new Map<Hold, Wait>();
  /** How many turns each stage has given. */
  readonly #turns = new Map<string, number>();
  readonly #watched = new Set<Account>();
  #newWorkMovedAt = 0;
  #timer: ReturnType<typeof setInterval> | undefined;

  /** `onTurnover` is called with the limit whenever much may have become garbage. */
  constructor(limit = DEFAULT_MEMORY, onTurnover?: (limit: number) => void) {
    this.#limit = limit;
    this.#onTurnover = onTurnover;
  }

  get limit(): number {
    return this.#limit;
  }

  get used(): number {
    return this.#short + this.#long + this.#buffered;
  }

  get waiting(): number {
    return this.#waits.size;
  }

  /** A stream needs only buffers, so long bodies alone never hold it up. */
  get hasRoomForStream(): boolean {
    return this.used <= this.#limit || this.#short + this.#buffered <= this.#limit / 2;
  }

  get isOverdrawn(): boolean {
    return this.used > OVERDRAFT * this.#limit;
  }

  get isPlentiful(): boolean {
    return this.#fits(0, SHARES.free);
  }

  /** Raises the limit, if need be, to what one exchange of whole messages of this length takes. */
  allowFor(maxLength: number): void {
    this.#limit = Math.max(this.#limit, COPIES_OF_A_MESSAGE * maxLength);
  }

  isWaiting(hold: Hold): boolean {
    return this.#waits.has(hold);
  }

  count(hold: Hold, bytes: number, isLong: boolean): void {
    if (hold.isLong) this.#long -= hold.bytes;
    else this.#short -= hold.bytes;
    if (isLong) this.#long += bytes;
    else this.#short += bytes;
    hold.bytes = bytes;
    hold.isLong = isLong;
  }

  wait(hold: Hold, bytes: number): Promise<void> | undefined {
    const turn = new Promise<void>((resume) => this.#waits.set(hold, { bytes, since: performance.now(), resume }));
    this.#advance();
    if (!this.#waits.has(hold)) return undefined;
    hold.account.watch(() => (this.#waits.has(hold) ? OVERHEAD : 0));
    return turn;
  }

  settle(hold: Hold, bytes: number, isLong: boolean): void {
    const wasLong = hold.isLong;
    this.#waits.get(hold)?.resume();
    this.#waits.delete(hold);
    this.count(hold, bytes, isLong);
    if (!isLong) this.#setTurn(hold, false);
    if (wasLong) this.#advance();
  }

  watch(account: Account): void {
    this.#watched.add(account);
    if (this.#timer) return;
    this.#timer = setInterval(() => this.review(), MEASURING_INTERVAL);
    (this.#timer as { unref?(): void }).unref?.();
  }

  forget(account: Account): void {
    if (this.#watched.delete(account)) this.#buffered -= account.buffered;
  }

  /** Measures the buffers, and ends the requests that cannot wait any longer. */
  review(): void {
    const now = performance.now();
    for (const account of this.#watched) {
      const buffered = account.gauges.reduce((sum, gauge) => sum + gauge(), 0);
      if (buffered !== account.buffered) account.bufferedSince = now;
      this.#buffered += buffered - account.buffered;
      account.buffered = buffered;
    }
    if (this.isOverdrawn) this.#shed();
    this.#advance();
    for (const [{ account }, { since }] of this.#waits) {
      const isLate = now - Math.max(since, this.#newWorkMovedAt) > MAX_WAIT.standing || now - since > MAX_WAIT.total;
      if (isLate && account.owner.isNewWork) account.owner.shed();
    }
    if (this.#watched.size > 0) return;
    clearInterval(this.#timer);
    this.#timer = undefined;
  }

  /** New work goes first, and then whatever has not moved for longest. It leaves room for the short requests. */
  #shed(): void {
    const isNew = ({ owner }: Account): number => Number(owner.isNewWork);
    const candidates = [...this.#watched].filter(({ buffered }) => buffered >= OVERHEAD);
    for (const account of candidates.sort((a, b) => isNew(b) - isNew(a) || a.bufferedSince - b.bufferedSince)) {
      if (this.used <= 0.95 * OVERDRAFT * this.#limit) return;
      account.unwatch();
      account.owner.shed();
    }
  }

  #advance(): void {
    this.#onTurnover?.(this.#limit);
    let isFirst = true;
    for (const [hold, { bytes, since, resume }] of this.#waits) {
      if (!this.#mayGoOn(hold, bytes, isFirst)) {
        if (bytes > MEDIUM_BODY) isFirst = false;
        continue;
      }
      this.#waits.delete(hold);
      hold.waited = performance.now() - since;
      if (hold.account.owner.isNewWork) this.#newWorkMovedAt = performance.now();
      if (bytes > 0) {
        this.count(hold, bytes, true);
        this.#setTurn(hold, true);
      }
      resume();
    }
  }

  #mayGoOn(hold: Hold, bytes: number, isFirst: boolean): boolean {
    if (bytes === 0) return this.hasRoomForStream;
    if (!this.#turns.get(hold.stage)) return true;
    return this.#fits(bytes - hold.bytes, bytes <= MEDIUM_BODY ? SHARES.medium : isFirst ? SHARES.long : 0);
  }

  #fits(more: number, share: number): boolean {
    const limit = this.#limit;
    return this.#long + more <= share * Math.max(limit - RUNTIME, limit / 2) && this.used + more <= limit;
  }

  #setTurn(hold: Hold, hasTurn: boolean): void {
    if (hold.hasTurn === hasTurn) return;
    hold.hasTurn = hasTurn;
    this.#turns.set(hold.stage, (this.#turns.get(hold.stage) ?? 0) + (hasTurn ? 1 : -1));
  }
}
