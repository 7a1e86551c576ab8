import { badArgument, checkOptions } from "../borrow/arguments.js";
import { describe, literal } from "../borrow/describe.js";
import { borrowError } from "../borrow/errors.js";
import { randomWords } from "../borrow/random.js";

/**
 * Under this key a cell that can wait has a text by which it is put in order. It is the same for every
 * copy of the package that asks and, of an AtomicCell, for all of its attachments.
 */
export const identityKey: unique symbol = Symbol.for("cellguard.identity");

/** One cell that `borrowAll` was asked for. */
export interface Claim<Cell> {
  readonly cell: Cell;
  readonly exclusive: boolean;
  /** What tells one cell from another. */
  readonly identity: object | string;
}

type Identified = { readonly label?: string | undefined; readonly [identityKey]?: string };

/** The reads and then the writes. Each cell must have `method`, and none may conflict with itself. */
export function claimsFrom<Cell extends object>(
  call: string,
  wanted: { read?: readonly Cell[] | undefined; write?: readonly Cell[] | undefined },
  method: string,
): Claim<Cell>[] {
  checkOptions(call, wanted, "{ read, write }");
  if (Symbol.toStringTag in wanted && !("read" in wanted || "write" in wanted)) {
    const got = `a bare ${wanted[Symbol.toStringTag]}`;
    throw badArgument(
      call,
      "{ read, write }",
      got,
      "Put cells in arrays, as in { write: [cell] }.",
    );
  }
  const stray = Object.keys(wanted).find((key) => key !== "read" && key !== "write");
  if (stray !== undefined) throw badArgument(call, "{ read, write }", `the key ${literal(stray)}`);

  const claims: Claim<Cell>[] = [];
  const seen = new Map<unknown, { place: string; exclusive: boolean }>();
  for (const kind of ["read", "write"] as const) {
    const { [kind]: cells = [] } = wanted;
    if (!Array.isArray(cells)) throw badArgument(call, `${kind} to be an array`, describe(cells));
    for (const [index, cell] of (cells as Cell[]).entries()) {
      const [place, exclusive] = [`${kind}[${index}]`, kind === "write"];
      // A cache has the methods too, but needs a key.
      if (!(method in Object(cell) && "state" in cell)) {
        throw badArgument(call, `${place} to be a cell that has ${method}()`, describe(cell));
      }
      const { label, [identityKey]: identity = cell } = cell as Identified;
      const earlier = seen.get(identity);
      if (earlier && exclusive) {
        const code = earlier.exclusive ? "ALREADY_MUTABLY_BORROWED" : "ALREADY_BORROWED";
        const reason = `${call}() was given it twice, as ${earlier.place} and ${place}.`;
        throw borrowError(code, "write to", label, reason);
      }
      seen.set(identity, { place, exclusive });
      claims.push({ cell, exclusive, identity });
    }
  }
  return claims;
}

const ranks = new WeakMap<object, number>();
let lastRank = 0;

function rankOf(cell: object): number {
  if (!ranks.has(cell)) ranks.set(cell, ++lastRank);
  return ranks.get(cell) as number;
}

let nameOfThisCopy: string | undefined;

/** The identity of a cell of this thread. The space puts it before that of any AtomicCell. */
export function localIdentityOf(cell: object): string {
  nameOfThisCopy ??= randomWords(2).join();
  return ` ${nameOfThisCopy} ${String(rankOf(cell)).padStart(16, "0")}`;
}

/** One order for every call in every thread. Cells with no text, such as wrappers, come first. */
export function byLockOrder(
  { identity: a }: Claim<unknown>,
  { identity: b }: Claim<unknown>,
): number {
  if (typeof a === "string" && typeof b === "string") return Number(a > b) - Number(a < b);
  if (typeof a === "string" || typeof b === "string") return typeof a === "string" ? 1 : -1;
  return rankOf(a) - rankOf(b);
}
