import { badArgument, checkOptions } from "../errors/arguments.js";
import { borrowError } from "../errors/cell-error.js";
import { describe, literal } from "../errors/describe.js";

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

export const identityOf = (cell: object): object | string =>
  (cell as Identified)[identityKey] ?? cell;

type Lists<Item> = { read?: readonly Item[] | undefined; write?: readonly Item[] | undefined };

/** Checks the shape of `{ read, write }`, and gives an empty list for one that was left out. */
export function listsFrom<Item>(
  call: string,
  wanted: Lists<Item>,
  noun: "cell" | "key",
): { read: readonly Item[]; write: readonly Item[] } {
  const expected = "{ read, write }";
  checkOptions(call, wanted, expected);
  if (Symbol.toStringTag in wanted && !("read" in wanted || "write" in wanted)) {
    const got = `a bare ${wanted[Symbol.toStringTag]}`;
    throw badArgument(call, expected, got, `Put ${noun}s in arrays, as in { write: [${noun}] }.`);
  }
  const stray = Object.keys(wanted).find((key) => key !== "read" && key !== "write");
  if (stray !== undefined) {
    throw badArgument(
      call,
      expected,
      Array.isArray(wanted) ? "an array" : `the key ${literal(stray)}`,
    );
  }
  const { read = [], write = [] } = wanted;
  for (const [kind, list] of Object.entries({ read, write })) {
    if (!Array.isArray(list)) throw badArgument(call, `${kind} to be an array`, describe(list));
  }
  return { read, write };
}

/** The reads and then the writes. Each cell must have `method`, and none may conflict with itself. */
export function claimsFrom<Cell extends object>(
  call: string,
  wanted: Lists<Cell>,
  method: string,
): Claim<Cell>[] {
  const lists = listsFrom(call, wanted, "cell");
  const claims: Claim<Cell>[] = [];
  const seen = new Map<unknown, { place: string; exclusive: boolean }>();
  for (const kind of ["read", "write"] as const) {
    for (const [index, cell] of lists[kind].entries()) {
      const [place, exclusive] = [`${kind}[${index}]`, kind === "write"];
      // A cache and a KeyedLock have the methods too, but need a key.
      if (!(method in Object(cell) && "state" in cell)) {
        throw badArgument(call, `${place} to be a cell that has ${method}()`, describe(cell));
      }
      const { label } = cell as Identified;
      // Only an AtomicCell, which has `share`, can be several objects.
      const identity = "share" in cell ? identityOf(cell) : cell;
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
