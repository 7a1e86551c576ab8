import { isObject, literal } from "../errors/describe.js";
import { pathTo } from "../errors/paths.js";
import { contentsKey } from "../protocols/equality.js";

/** How an object leads to one of its members: by a property key, or as an entry of a Map or a Set. */
type Step = PropertyKey | { readonly key: unknown; readonly role: "get" | "key" | "member" };

/** One object's state, one level deep. */
interface Contents {
  readonly steps: Step[];
  readonly values: unknown[];
  /** A copy of the memory of a buffer or a view. */
  bytes?: Uint8Array;
  /** Whether other threads can write that memory. */
  shared?: boolean;
}

interface ObjectRecord {
  readonly object: object;
  readonly contents: Contents;
  readonly parent: ObjectRecord | undefined;
  readonly step: Step | undefined;
}

const TypedArray: object = Object.getPrototypeOf(Uint8Array.prototype);

/** Reads a built-in's accessor, whatever the object or its class has put in front of it. */
const slot = <R>(prototype: object, name: string, object: object): R =>
  Reflect.get(prototype, name, object);

function memoryOf(object: object): Uint8Array | undefined {
  if (object instanceof ArrayBuffer) return new Uint8Array(object);
  if (!ArrayBuffer.isView(object)) return undefined;
  const prototype = object instanceof DataView ? DataView.prototype : TypedArray;
  return new Uint8Array(
    slot<ArrayBuffer>(prototype, "buffer", object),
    slot<number>(prototype, "byteOffset", object),
    slot<number>(prototype, "byteLength", object),
  );
}

/** What `object` holds now. Cells and guards keep everything in private fields, so the walk ends at them. */
function contentsOf(object: object): Contents {
  const contents: Contents = { steps: [], values: [] };
  const add = (step: Step, value: unknown): void => {
    contents.steps.push(step);
    contents.values.push(value);
  };
  try {
    const memory = memoryOf(object);
    if (memory) {
      contents.bytes = memory.slice();
      contents.shared = memory.buffer[Symbol.toStringTag] !== "ArrayBuffer";
      return contents;
    }
    // Merely using one of these changes its properties, and that is not a write.
    if (object instanceof RegExp || object instanceof Promise) return contents;
    for (const key of Reflect.ownKeys(object)) {
      // What a nested cell or guard holds is protected by its own borrows.
      if (key === contentsKey) continue;
      const property = Object.getOwnPropertyDescriptor(object, key) as PropertyDescriptor;
      add(key, "value" in property ? property.value : property.get);
    }
    if (object instanceof Date) add("", Date.prototype.getTime.call(object));
    if (object instanceof Set) {
      Set.prototype.forEach.call(object, (key) => add({ key, role: "member" }, key));
    }
    if (object instanceof Map) {
      Map.prototype.forEach.call(object, (value, key) => {
        add({ key, role: "key" }, key);
        add({ key, role: "get" }, value);
      });
    }
  } catch {
    // A detached buffer, a revoked proxy or a look-alike: what could be read is what is compared.
  }
  return contents;
}

const sameStep = (a: Step | undefined, b: Step | undefined): boolean =>
  a === b || (typeof a === "object" && typeof b === "object" && Object.is(a.key, b.key));

/** The first member that differs; `""` if it is the object as a whole. */
function difference(object: object, was: Contents, now: Contents): Step | undefined {
  const { bytes } = now;
  if (was.bytes?.length !== bytes?.length) return "";
  const byte = was.bytes?.findIndex((value, at) => value !== bytes?.[at]) ?? -1;
  if (byte >= 0) return Math.floor(byte / ((object as Uint8Array).BYTES_PER_ELEMENT ?? 1));

  for (let at = 0; at < Math.max(was.steps.length, now.steps.length); at++) {
    if (!sameStep(was.steps[at], now.steps[at])) {
      return (now.steps.length > was.steps.length ? now : was).steps[at];
    }
    if (!Object.is(was.values[at], now.values[at])) return was.steps[at];
  }
  return undefined;
}

function extend(path: string, step: Step | undefined): string {
  if (step === undefined || step === "") return path;
  if (typeof step !== "object") return pathTo(path, step);
  const { key, role } = step;
  const method = { member: "has", key: isObject(key) ? "keys" : "get", get: "get" }[role];
  return `${path}${path && "."}${method}(${isObject(key) ? "…" : literal(key)})`;
}

function pathOf(entry: ObjectRecord): string {
  const steps: (Step | undefined)[] = [];
  for (let at: ObjectRecord | undefined = entry; at; at = at.parent) steps.push(at.step);
  return steps.reduceRight(extend, "");
}

/** Everything reachable from a value at one moment. Taking and comparing are loops, and linear. */
export class Snapshot {
  readonly root: unknown;
  readonly #entries: ObjectRecord[] = [];

  constructor(root: unknown, ignore: ((value: object) => boolean) | undefined) {
    this.root = root;
    const seen = new Set<unknown>();
    const reach = (object: unknown, parent?: ObjectRecord, step?: Step): void => {
      if (typeof object !== "object" || !object || seen.has(object)) return;
      seen.add(object);
      if (!ignore?.(object))
        this.#entries.push({ object, contents: contentsOf(object), parent, step });
    };
    reach(root);
    // Breadth first: the loop also visits the entries that it appends.
    for (const entry of this.#entries) {
      const { steps, values } = entry.contents;
      for (const [at, value] of values.entries()) reach(value, entry, steps[at]);
    }
  }

  /** Each object that was reached, with the way to name it. */
  *objects(): Generator<[object: object, path: () => string]> {
    for (const entry of this.#entries) yield [entry.object, () => pathOf(entry)];
  }

  /**
   * The path of the first thing that has changed: `""` for the value itself, `undefined` for none.
   * Unless the cell was `borrowed` throughout, other threads were free to write shared memory.
   */
  firstChange(borrowed: boolean): string | undefined {
    for (const entry of this.#entries) {
      const now = contentsOf(entry.object);
      if (now.shared && !borrowed) Object.assign(entry.contents, now);
      const change = difference(entry.object, entry.contents, now);
      if (change === undefined) continue;
      return extend(pathOf(entry), change);
    }
    return undefined;
  }
}
