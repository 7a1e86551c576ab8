/** The stable identifier of a {@link CellError}. Later versions may add codes. */
export type CellErrorCode =
  | "ALREADY_BORROWED"
  | "ALREADY_MUTABLY_BORROWED"
  | "BLOCKING_NOT_ALLOWED"
  | "CAPACITY_EXCEEDED"
  | "CELL_CONSUMED"
  | "CODEC_MISMATCH"
  | "CONTENDED"
  | "GUARD_MOVED"
  | "GUARD_RELEASED"
  | "INVALID_HANDLE"
  | "LIVE_BORROWS"
  | "NODE_EXPIRED"
  | "NOT_ASSIGNABLE"
  | "NOT_BUILT"
  | "NOT_ENCODABLE"
  | "OVERLAPPING_SPLIT"
  | "POISONED"
  | "REENTRANT_INIT"
  | "REMOVED_NODE"
  | "SHARED_MEMORY_UNAVAILABLE"
  | "TIMEOUT"
  | "TOO_MANY_HOLDERS"
  | "UNGUARDED_WRITE"
  | "WRONG_COLLECTION";

/** One live borrow, as diagnostics recorded it. */
export type Holder = {
  kind: "shared" | "exclusive";
  /** The label of the borrowed cell. */
  label: string | undefined;
  /** The `file:line:column` at which your code took the borrow. */
  site: string;
  /** The stack trace from that line outwards. */
  stack: string;
  /** Whether the guard was given up with `leak()`. */
  leaked: boolean;
};

/** A cell or guard was misused. Branch on `code`; the wording of `message` may change. */
export class CellError extends Error {
  declare readonly code: CellErrorCode;
  /** The label of the cell concerned, if it has one. */
  declare readonly label: string | undefined;

  constructor(code: CellErrorCode, message: string, label?: string) {
    super(message);
    this.code = code;
    this.label = label;
    this.name = this[Symbol.toStringTag];
  }

  get [Symbol.toStringTag](): string {
    return "CellError";
  }
}

/** A borrow met another, or timed out waiting for it. */
export class BorrowError extends CellError {
  /** Who holds the cell in this thread. Empty unless diagnostics are on. */
  readonly holders: readonly Holder[] = [];

  override get [Symbol.toStringTag](): string {
    return "BorrowError";
  }
}

/** Words a failure: what was tried, on which cell, then what stood in the way and what to do. */
export const cellError = <E extends CellError>(
  code: CellErrorCode,
  action: string,
  label: string | undefined,
  reason: string,
  Kind: new (code: CellErrorCode, message: string, label?: string) => E = CellError as never,
): E =>
  new Kind(code, `Cannot ${action} ${label ? `cell "${label}"` : "a cell"}: ${reason}`, label);

/** The error for a bad argument. */
export const expected = (what: string, Kind: ErrorConstructor = TypeError): Error =>
  new Kind(`Expected ${what}.`);

/**
 * Runs `step` on every item, whichever of them throw, then throws all of `errors`: one as it is,
 * several together, so that none is swallowed.
 */
export const forAll = <T>(items: T[], step: (item: T) => unknown, errors: unknown[] = []): void => {
  for (const item of items) {
    try {
      step(item);
    } catch (error) {
      errors.push(error);
    }
  }
  if (errors.length) throw errors.length > 1 ? new AggregateError(errors) : errors[0];
};

/** Throws `errors` as {@link forAll} does, if there are any. */
export const throwAll = (errors: unknown[]): void => forAll([], Boolean, errors);

export const checkFunction = (fn: unknown, name: string): void => {
  if (typeof fn !== "function") throw expected(`${name} to be a function`);
};
