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
