import type { Explain, Obstacle, TracedWait, WaitKind } from "../borrow/tracer.js";
import { describeCell, type Holder, type Name, type Origin } from "../errors/cell-error.js";
import { forAll } from "../errors/failures.js";
import { afterRealTime, now } from "./clock.js";
import { cacheOf, describeHolder, describeKey, identify, listed } from "./holders.js";

/** One wait that has not ended, as diagnostics recorded it. */
export type PendingWait = {
  /** `"deferred"` is a `mutateLater` function, and `"init"` a `getOrInitAsync`. */
  kind: "shared" | "exclusive" | "deferred" | "init";
  /** The label of the cell that is waited for. */
  label: string | undefined;
  /** The key, if the wait is for a key of a `CellCache` or a `KeyedLock`. */
  key?: unknown;
  /** The `file:line:column` at which your code began to wait. */
  site: string;
  /** The stack trace from that line outwards. */
  stack: string;
  /** For how many milliseconds it has waited. */
  waited: number;
  /** Who holds the cell in this thread. In a cache, also who holds the values that are in the way. */
  holders: Holder[];
  /**
   * A sentence on what is waited for. In a `CellCache` that is a holder, a load, a close or a place.
   * Elsewhere, only a request whose `until` condition is false has one.
   */
  obstacle?: string;
};

interface WaitRecord {
  readonly kind: WaitKind;
  readonly subject: object;
  readonly name: Name;
  readonly origin: Origin;
  readonly since: number;
  readonly explain: Explain | undefined;
  /** Since when it has waited for something other than its condition. It is `Infinity` while it is idle. */
  blockedSince: number;
  /** Calls off the report. It is there only while a report is still to be made. */
  cancel: (() => void) | undefined;
}

/** The waits for one cell, or for all the keys of one cache or lock. */
interface Group {
  readonly waits: Set<WaitRecord>;
  /** The `setIdle` of each wait whose condition is false. */
  readonly idle: Set<TracedWait["setIdle"]>;
  /** The waits that a warning has listed, by key. While one lasts, its line causes no further warning. */
  readonly warned: Map<unknown, Set<WaitRecord>>;
}

const WANTS: Record<WaitKind, string> = {
  shared: "a shared borrow",
  exclusive: "an exclusive borrow",
  deferred: "a deferred write",
  init: "the initialiser",
};

/** Every wait in this thread. One that lasts too long is reported, once. */
export class Stalls {
  stallAfter = Infinity;
  listeners: ((wait: PendingWait) => void)[] = [];
  readonly #all = new Set<WaitRecord>();
  readonly #groups = new Map<object, Group>();
  readonly #holdersOf: (subject: object) => Holder[];

  constructor(holdersOf: (subject: object) => Holder[]) {
    this.#holdersOf = holdersOf;
  }

  begin(
    kind: WaitKind,
    subject: object,
    name: Name,
    origin: Origin,
    explain?: Explain,
  ): TracedWait {
    const { stallAfter } = this;
    const owner = cacheOf(name) ?? subject;
    const group = this.#groups.get(owner) ?? {
      waits: new Set(),
      warned: new Map(),
      idle: new Set(),
    };
    const report = (): void => this.#report(wait, group, stallAfter);
    // The timer also keeps a program alive that would otherwise exit in silence.
    const startTimer = (): (() => void) => afterRealTime(stallAfter, report);
    const since = now();
    const setIdle = (isIdle: boolean): void => {
      const wasIdle = wait.blockedSince === Infinity;
      if (isIdle === wasIdle || !this.#all.has(wait)) return;
      silence(wait);
      wait.blockedSince = isIdle ? Infinity : now();
      if (!isIdle) wait.cancel = startTimer();
      if (isIdle) group.idle.add(setIdle);
      else group.idle.delete(setIdle);
    };
    const wait: WaitRecord = {
      kind,
      subject,
      name,
      origin,
      since,
      explain,
      blockedSince: since,
      cancel: startTimer(),
    };
    this.#all.add(wait);
    this.#groups.set(owner, group);
    group.waits.add(wait);
    return {
      origin,
      poll: () => {
        if (wait.cancel && now() - wait.blockedSince >= stallAfter) report();
      },
      setIdle,
      end: () => {
        silence(wait);
        this.#all.delete(wait);
        group.waits.delete(wait);
        group.idle.delete(setIdle);
        const warned = group.warned.get(keyOf(wait));
        if (warned?.delete(wait) && warned.size === 0) group.warned.delete(keyOf(wait));
        if (group.waits.size === 0) this.#groups.delete(owner);
      },
    };
  }

  /** While a writer has a cell, no condition can be tested. So its idle waits now wait for that writer. */
  writerEntered(subject: object): void {
    for (const setIdle of this.#groups.get(subject)?.idle ?? []) setIdle(false);
  }

  /** The waits for one subject, or all, oldest first. */
  pending(subject?: object): PendingWait[] {
    const waits = subject ? (this.#groups.get(subject)?.waits ?? []) : this.#all;
    return Array.from(waits, (wait) => this.#describe(wait));
  }

  close(): void {
    for (const wait of this.#all) silence(wait);
    this.#all.clear();
  }

  #describe(wait: WaitRecord, least = 0): PendingWait {
    const { kind, name, origin, since } = wait;
    const obstacle = wait.explain?.();
    return {
      kind,
      ...identify(name),
      site: origin.site,
      stack: origin.stack,
      waited: Math.max(now() - since, least),
      holders: subjectsOf(wait, obstacle).flatMap(this.#holdersOf),
      ...(obstacle && { obstacle: obstacle.text }),
    };
  }

  #report(wait: WaitRecord, group: Group, stallAfter: number): void {
    silence(wait);
    if (this.listeners.length > 0) {
      forAll(this.listeners, (listener) => listener(this.#describe(wait, stallAfter)));
    } else if (isCovered(wait, group)) cover(wait, group);
    else {
      // The warning also lists the other waits that have lasted at least half as long. A younger one may
      // well end in time, and gets a warning of its own if it does not.
      const cutOff = Math.max(now() - stallAfter / 2, wait.blockedSince);
      const stalled = [...group.waits].filter(({ blockedSince }) => blockedSince <= cutOff);
      for (const each of stalled) cover(each, group);
      console.warn(this.#warning(wait, stalled, stallAfter));
    }
  }

  #warning({ name }: WaitRecord, waits: WaitRecord[], stallAfter: number): string {
    const cell = describeCell(cacheOf(name) ?? name);
    const explained = waits.map((wait) => ({ wait, obstacle: wait.explain?.() }));
    const subjects = new Set<object>();
    for (const { wait, obstacle } of explained) {
      for (const subject of subjectsOf(wait, obstacle)) subjects.add(subject);
    }
    const holders = [...subjects].flatMap(this.#holdersOf);
    const waiting = distinct(
      explained,
      ({ wait, obstacle }) => describeWait(wait, undefined) + obstacle?.kind,
      ({ wait, obstacle }) => describeWait(wait, obstacle),
    );
    const holding = distinct(
      holders,
      (holder) => describeHolder(holder, true),
      (holder) => `held by the ${describeHolder(holder, "key" in holder)}`,
    );
    const advice =
      holders.length > 0
        ? "If a holder awaits a waiter, or its guard was never released, this is a deadlock."
        : explained.some(({ obstacle }) => obstacle)
          ? "No one holds a value that is in the way, so a load or a disposer is slow or stuck."
          : "No holder is known in this thread. Look at other threads, and at any initialiser or disposer.";
    return `cellguard: a wait for ${cell} has lasted ${stallAfter} ms.${listed(waiting)}${listed(holding)}\n${advice}`;
  }
}

/** The cells whose borrows are listed with `wait`. In a cache, those may be other keys than its own. */
const subjectsOf = (wait: WaitRecord, obstacle: Obstacle | undefined): readonly object[] =>
  obstacle && obstacle.kind !== "condition" ? obstacle.subjects : [wait.subject];

function describeWait({ kind, name, origin }: WaitRecord, obstacle: Obstacle | undefined): string {
  // A borrow that is in the way needs no explanation here, since it gets a line of its own.
  const why = obstacle && obstacle.kind !== "holder" ? `: ${obstacle.text}` : "";
  const wanted = obstacle?.kind === "shutdown" ? "the teardown" : WANTS[kind];
  return `waiting for ${wanted}${describeKey(identify(name))} at ${origin.site}${why}`;
}

const keyOf = ({ name }: WaitRecord): unknown => identify(name).key;

function isCovered(wait: WaitRecord, { warned }: Group): boolean {
  for (const { origin } of warned.get(keyOf(wait)) ?? []) {
    if (origin.site === wait.origin.site) return true;
  }
  return false;
}

function cover(wait: WaitRecord, { warned }: Group): void {
  warned.set(keyOf(wait), (warned.get(keyOf(wait)) ?? new Set<WaitRecord>()).add(wait));
}

function silence(wait: WaitRecord): void {
  wait.cancel?.();
  wait.cancel = undefined;
}

/** Merges the items that have the same identity into the line of the first, with a count of the others. */
function distinct<Item>(
  items: Item[],
  identityOf: (item: Item) => string,
  lineOf: (item: Item) => string,
): string[] {
  const sets = new Map<string, [first: Item, count: number]>();
  for (const item of items) {
    const [first, count] = sets.get(identityOf(item)) ?? [item, 0];
    sets.set(identityOf(item), [first, count + 1]);
  }
  return Array.from(
    sets.values(),
    ([first, count]) => lineOf(first) + (count > 1 ? ` (and ${count - 1} more)` : ""),
  );
}
