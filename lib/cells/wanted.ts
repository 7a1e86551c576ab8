import { badArgument, checkOptions } from "../borrow/arguments.js";
import { describe, literal } from "../borrow/describe.js";
import { borrowError } from "../borrow/errors.js";

/** Under this key an AtomicCell has a text that is the same for all of its attachments. */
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

/** One order for every call in every thread: this thread's own cells, and then the shared ones. */
export function byLockOrder(
  { identity: a }: Claim<unknown>,
  { identity: b }: Claim<unknown>,
): number {
  if (typeof a === "string" && typeof b === "string") return Number(a > b) - Number(a < b);
  if (typeof a === "string" || typeof b === "string") return typeof a === "string" ? 1 : -1;
  return rankOf(a) - rankOf(b);
}
