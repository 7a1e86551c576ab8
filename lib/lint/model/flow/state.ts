/*
 * What is known at one point of a function, over all the paths that lead there.
 *
 * Conditions may depend on each other: after `if (a) guard.dispose()`, what follows `if (!a)` has a
 * live guard. So a guard that has ended on only some paths counts as such only in the `region` where
 * those paths met. Another condition starts another region, and there nothing is known of it.
 */
import type { Node, Variable } from "../../syntax/nodes.js";
import { Cell } from "../calls/cell.js";
import { type Guard, guardsIn, type Value } from "./values.js";

/** Where a guard or a cell ended, and by which method. Without one, it was the end of a scope. */
export interface End {
  node: Node;
  method?: string | undefined;
}

/** A guard is "optional" while it is live or `undefined`, and the code has not asked which. */
export type Fact =
  | { is: "live" | "optional" | "absent" | "unknown" }
  | { is: "ended"; end: End }
  | { is: "mixed"; end: End; region: object };

export const LIVE: Fact = { is: "live" };
export const OPTIONAL: Fact = { is: "optional" };
export const ABSENT: Fact = { is: "absent" };
export const UNKNOWN: Fact = { is: "unknown" };

export const mayBeLive = ({ is }: Fact): boolean =>
  is === "live" || is === "optional" || is === "mixed";

export type Subject = Guard | Cell | Variable;
type Entry = Fact | Value | undefined;

export const isVariable = (subject: Subject): subject is Variable => "references" in subject;

function merge(a: Fact, b: Fact, region: object): Fact {
  if (a.is === "unknown" || b.is === "unknown") return UNKNOWN;
  if (a.is === "absent" || b.is === "absent") {
    const other = a.is === "absent" ? b : a;
    if (other.is === "mixed") return { ...other, region };
    return other.is === "live" ? OPTIONAL : other;
  }
  if (a.is === "ended" && b.is === "ended")
    return a.end.method === b.end.method || b.end.method === "dispose" ? a : b;
  const ended = "end" in a ? a : b;
  return "end" in ended ? { is: "mixed", end: ended.end, region } : OPTIONAL;
}

export class State {
  region: object = {};
  /** Each subject as it is set, in this state or in any copy of it. */
  readonly log: Subject[];
  readonly #entries: Map<Subject, Entry>;
  /** Shared by all copies, so that the cost of a copy does not grow with the function. */
  readonly #settled: Map<Subject, Entry>;

  constructor(original?: State) {
    this.log = original?.log ?? [];
    this.#entries = new Map(original ? original.#entries : []);
    this.#settled = original ? original.#settled : new Map();
  }

  /** Where paths meet. If some of them may be impossible, `blur` forgets what they differ in. */
  static join(states: (State | undefined)[], region: object, blur = false): State | undefined {
    const [first, ...others] = states.filter((state) => state !== undefined);
    for (const other of others) (first as State).#absorb(other, region, blur);
    if (first && others.length > 0) first.region = region;
    return first;
  }

  factOf(subject: Guard | Cell): Fact {
    const fact = this.#recordOf(subject);
    return fact.is === "mixed" && fact.region !== this.region ? UNKNOWN : fact;
  }

  valueOf(variable: Variable): Value | undefined {
    return this.#get(variable) as Value | undefined;
  }

  set(subject: Subject, entry: Entry): void {
    if (entry === this.#get(subject)) return;
    this.#entries.set(subject, entry);
    this.log.push(subject);
  }

  /** The guards that may be live. */
  held(): Guard[] {
    return [...this.#entries.keys()].filter((subject) => this.#isHeld(subject));
  }

  /** Whether this state knows of `subject`, and `other` knows something else. */
  differs(subject: Subject, other: State): boolean {
    const mine = this.#get(subject);
    return mine !== other.#get(subject) && (mine !== undefined || !("is" in subject));
  }

  forget(subject: Subject): void {
    if (!isVariable(subject)) {
      this.set(subject, UNKNOWN);
      return;
    }
    // The variable may still have these, and end them unseen.
    for (const guard of guardsIn(this.valueOf(subject)))
      if (this.#isHeld(guard)) this.forget(guard);
    this.set(subject, undefined);
  }

  /** For a moment at which no copy of this state is in use. */
  settle(): void {
    for (const [subject, entry] of this.#entries) {
      if (this.#isHeld(subject)) continue;
      this.#settled.set(subject, entry);
      this.#entries.delete(subject);
    }
  }

  #get(subject: Subject): Entry {
    return (this.#entries.has(subject) ? this.#entries : this.#settled).get(subject);
  }

  /** What was last recorded, whether or not it still says anything here. */
  #recordOf(subject: Guard | Cell): Fact {
    return (this.#get(subject) as Fact | undefined) ?? UNKNOWN;
  }

  #isHeld(subject: Subject): subject is Guard {
    return "is" in subject && mayBeLive(this.#recordOf(subject));
  }

  #absorb(other: State, region: object, blur: boolean): void {
    const subjects = [...new Set([...this.#entries.keys(), ...other.#entries.keys()])];
    for (const variable of subjects.filter(isVariable)) {
      if (!this.differs(variable, other)) continue;
      this.forget(variable);
      other.forget(variable);
    }
    for (const subject of subjects) {
      if (isVariable(subject) || this.#get(subject) === other.#get(subject)) continue;
      const [mine, theirs] = [this.factOf(subject), other.factOf(subject)];
      const agree = mine.is === theirs.is;
      const isSure = agree || !(blur || subject instanceof Cell);
      this.set(subject, isSure ? merge(mine, theirs, region) : UNKNOWN);
    }
  }
}
