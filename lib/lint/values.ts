/* What the model can know an expression to be. `undefined` is anything else. */
import type { Node } from "./syntax.js";

export type Value = Guard | Parts | Borrowed;

/** The keys from a cell's value to a part of it. An `undefined` key is one that is not known. */
export type Place = readonly (string | undefined)[];

/** Counts up through all files, to tell what came before what. */
let clock = 0;

export class Cell {
  readonly kind: string;
  /** Whether its name means this one cell wherever it is used. */
  readonly isStable: boolean;
  /** The type or the first value of what it holds. */
  readonly contents: Node | undefined;
  /** Of a cache: a cell for each key that is in use. */
  readonly entries = new Map<string, Cell>();
  /** When something was last taken out or replaced, for each length of place. */
  readonly #changed: number[] = [];

  constructor(kind: string, isStable = false, contents?: Node) {
    this.kind = kind;
    this.isStable = isStable;
    this.contents = contents;
  }

  /** Whatever lay `depth` keys deep, or deeper, may have left the cell. */
  noteChange(depth: number): void {
    this.#changed[depth] = ++clock;
  }

  stillHolds({ place, since }: Borrowed): boolean {
    return !this.#changed.some((time, depth) => depth <= place.length && time > since);
  }
}

/** Something that will use a borrow after the code now running has ended. */
export interface Later {
  node: Node;
  how: "scheduled" | "promise" | "stored" | "returned" | "stored guard";
  /** The path of what it was stored in. */
  store?: string | undefined;
}

/** A guard, an owning reference, or the borrow around a callback. `State` has its status. */
export interface Guard {
  readonly is: "guard";
  /** The call that made it, and the one that first took its borrow. */
  readonly node: Node;
  readonly taken: Node;
  readonly cell: Cell;
  readonly exclusive: boolean;
  /** Whether it also holds an inner cell, which it may write to though `exclusive` is false. */
  readonly isNested?: boolean;
  /** Where it points, if that is known to be inside the cell. */
  place: Place | undefined;
  /** The outermost block in which a variable has it. A temporary has none. */
  home?: Node;
  /** The block or the callback whose end releases it. */
  scope?: Node;
  /** Whether code may have learnt that it is absent, in a way that the model does not follow. */
  isDoubtful?: boolean;
  readonly later: Later[];
}

/** Guards that come together, from a split or from `borrowAll`. */
export interface Parts {
  readonly is: "parts";
  readonly guards: Guard[];
  readonly members: ReadonlyMap<string, Value | undefined>;
}

/** The value of a cell, or a part of it. It may be a primitive. */
export interface Borrowed {
  readonly is: "borrowed";
  readonly cell: Cell;
  readonly place: Place;
  readonly since: number;
  /** The borrow that it came through. It has none if it is what `node` moved into the cell. */
  readonly guard: Guard | undefined;
  readonly node: Node;
}

export const borrowed = (cell: Cell, place: Place, node: Node, guard?: Guard): Borrowed => ({
  is: "borrowed",
  cell,
  place,
  since: clock,
  guard,
  node,
});

export const valueIn = (guard: Guard): Borrowed | undefined =>
  guard.place && borrowed(guard.cell, guard.place, guard.taken, guard);

export const partOf = ({ cell, place, node, guard }: Borrowed, key?: string): Borrowed =>
  borrowed(cell, [...place, key], node, guard);

export function guardsIn(value: Value | undefined): Guard[] {
  if (value?.is === "guard") return [value];
  return value?.is === "parts" ? value.guards : [];
}

export function partsOf(members: [string, Value | undefined][]): Parts {
  return {
    is: "parts",
    guards: members.flatMap(([, value]) => guardsIn(value)),
    members: new Map(members),
  };
}

export const listOf = (values: (Value | undefined)[]): Parts =>
  partsOf(values.map((value, index) => [String(index), value]));
