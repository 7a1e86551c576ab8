import { BorrowError } from "../errors/cell-error.js";
import { isObject } from "../errors/describe.js";
import { contentsKey } from "../protocols/equality.js";
import { type Copy, hasSymbols, shellOf } from "./copy-shells.js";

/** The method by which a cell, of this copy of the package or another, lets itself be copied. */
export const copyKey: unique symbol = Symbol.for("cellguard.copy");

/** A cell's copy is made in two steps, because its value may lead back to the cell. */
export interface CellCopy {
  readonly empty: object;
  readonly value: unknown;
  /** Puts the copy of `value` into `empty`. */
  fill(copy: unknown): void;
}

/** An object, and its copy that is yet to be filled. */
interface Job {
  readonly source: object;
  readonly shell: object;
  readonly cell: CellCopy | undefined;
}

/** A property that `structuredClone` would pass over. */
type Hidden = [job: Job, key: PropertyKey];

const isEnumerable = (host: object, key: PropertyKey): boolean =>
  Object.prototype.propertyIsEnumerable.call(host, key);

function put({ source, shell }: Job, key: PropertyKey, value: unknown): void {
  // The shell has an array's `length`, a RegExp's `lastIndex` and an error's `stack` already.
  if (Object.hasOwn(shell, key)) Reflect.set(shell, key, value);
  else {
    const enumerable = isEnumerable(source, key);
    Object.defineProperty(shell, key, { value, enumerable, writable: true, configurable: true });
  }
}

/** Copies the entries and the data of `job`, and lists its other properties in `hidden`. */
function fill(job: Job, copy: Copy, hidden: Hidden[]): void {
  const { source, shell } = job;
  const holdsData = Array.isArray(shell) || Object.getPrototypeOf(shell) === Object.prototype;
  let keys: PropertyKey[] = [];
  if (shell instanceof Map) {
    Map.prototype.forEach.call(source, (value, key) => shell.set(copy(key), copy(value)));
  } else if (shell instanceof Set) {
    Set.prototype.forEach.call(source, (member) => shell.add(copy(member)));
  }
  if (Array.isArray(shell) && shell.length > 0) {
    // A long array, whose shell has its primitives and its named properties already.
    (source as unknown[]).forEach(
      (element, at) => void (isObject(element) && put(job, at, copy(element))),
    );
    keys = Object.getOwnPropertySymbols(source);
  } else if (!job.cell && hasSymbols(shell)) {
    // A platform object, whose copy has its own internal state.
    keys = Object.getOwnPropertyNames(source).filter((key) => !Object.hasOwn(shell, key));
  } else if (!ArrayBuffer.isView(source)) keys = Reflect.ownKeys(source);

  for (const key of keys) {
    const isData = holdsData && typeof key === "string" && isEnumerable(source, key);
    if (isData) put(job, key, copy(Reflect.get(source, key)));
    else if (key !== contentsKey) hidden.push([job, key]);
  }
  Object.setPrototypeOf(shell, Object.getPrototypeOf(source));
  copy(job.cell?.value);
}

/** An own getter in front of its class's getter, as MobX makes them, would go stale if it were copied. */
function isOverride(source: object, key: PropertyKey): boolean {
  const hasGetter = (host: object): boolean => !!Object.getOwnPropertyDescriptor(host, key)?.get;
  let prototype = Object.getPrototypeOf(source);
  while (prototype && !Object.hasOwn(prototype, key)) prototype = Object.getPrototypeOf(prototype);
  return !!prototype && hasGetter(prototype) && hasGetter(source);
}

/**
 * The default copy of `clone()` and `Cow.intoOwned()`. Unlike `structuredClone`, it keeps classes,
 * nested cells and hidden properties. `known` has the copies that the caller has made already.
 */
export function copyOf<T>(root: unknown, known: [source: object, copy: object][] = []): T {
  const copies = new Map(known);
  const jobs: Job[] = [];
  const hidden: Hidden[] = [];
  let done = 0;

  const copy: Copy = (source) => {
    if (!isObject(source)) return source;
    let shell = copies.get(source);
    if (shell) return shell;
    const cell = copyKey in source ? (source[copyKey] as () => CellCopy)() : undefined;
    shell = cell?.empty ?? shellOf(source, copy);
    copies.set(source, shell);
    jobs.push({ shell, source, cell });
    return shell;
  };
  const copyWhole: Copy = (source) => {
    const result = copy(source);
    // A loop, because a value may be deeper than the call stack.
    while (done < jobs.length) fill(jobs[done++] as Job, copy, hidden);
    return result;
  };

  const result = copyWhole(root);
  // Libraries keep their own machinery in hidden properties. One that cannot be copied is left out.
  const refused = new Set<unknown>();
  for (const [job, key] of hidden) {
    const [jobCount, hiddenCount] = [jobs.length, hidden.length];
    let value: unknown;
    try {
      if (isOverride(job.source, key)) continue;
      value = Reflect.get(job.source, key);
      if (!isObject(value) || !refused.has(value)) put(job, key, copyWhole(value));
    } catch (error) {
      // A nested cell that is being written could be copied at another time.
      if (error instanceof BorrowError) throw error;
      refused.add(value);
      for (const { source } of jobs.splice(jobCount)) copies.delete(source);
      done = jobCount;
      hidden.length = hiddenCount;
    }
  }
  // Last, so that the audit never sees a value that is half made.
  for (const { cell } of jobs) cell?.fill(copy(cell.value));
  return result as T;
}
