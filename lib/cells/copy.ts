import { isObject } from "../borrow/describe.js";
import { contentsKey } from "../borrow/equality.js";

/** The method by which a cell, of this copy of the package or another, lets itself be copied. */
export const copyKey: unique symbol = Symbol.for("cellguard.copy");

/** A cell's copy is made in two steps, because its value may lead back to the cell. */
export interface CellCopy {
  readonly empty: object;
  readonly value: unknown;
  /** Puts the copy of `value` into `empty`. */
  fill(copy: unknown): void;
}

type Copy = (value: unknown) => unknown;

const tagOf = (value: object): string => Object.prototype.toString.call(value).slice(8, -1);

function copyView(view: ArrayBufferView, copy: Copy): object {
  const View = Reflect.get(globalThis, tagOf(view));
  return new View(
    copy(view.buffer),
    view.byteOffset,
    (view as Uint8Array).length ?? view.byteLength,
  );
}

/** An object of the same built-in kind, with all that its properties and entries do not show. */
function shellOf(source: object, copy: Copy): object {
  if (Array.isArray(source)) return [];
  if (ArrayBuffer.isView(source)) return copyView(source, copy);
  const tag = tagOf(source);
  if (tag === "Object") return {};
  if (tag === "Map" || source instanceof Map) return new Map();
  if (tag === "Set" || source instanceof Set) return new Set();
  if (tag === "Date") return new Date(+source);
  if (contentsKey in source) {
    throw new TypeError(
      `Cannot copy the ${tag} inside this value. Pass a function that copies it.`,
    );
  }
  // It throws for what cannot be copied: a function, a promise, a WeakMap.
  return structuredClone(source);
}

function fillShell(shell: object, source: object, copy: Copy): void {
  if (shell instanceof Map) {
    Map.prototype.forEach.call(source, (value, key) => shell.set(copy(key), copy(value)));
  } else if (shell instanceof Set) {
    Set.prototype.forEach.call(source, (member) => shell.add(copy(member)));
  }
  for (const key of ArrayBuffer.isView(source) ? [] : Reflect.ownKeys(source)) {
    if (key === contentsKey) continue;
    const value = copy(Reflect.get(source, key));
    const enumerable = Object.prototype.propertyIsEnumerable.call(source, key);
    if (Object.hasOwn(shell, key)) Reflect.set(shell, key, value);
    else
      Object.defineProperty(shell, key, { value, enumerable, writable: true, configurable: true });
  }
  Object.setPrototypeOf(shell, Object.getPrototypeOf(source));
}

/**
 * The default copy of `clone()` and `Cow.intoOwned()`. Unlike `structuredClone`, it keeps classes
 * and nested cells. `known` has the copies that the caller has made already.
 */
export function copyOf<T>(root: unknown, known: [source: object, copy: object][] = []): T {
  const copies = new Map(known);
  const shells: { shell: object; source: object; cell: CellCopy | undefined }[] = [];

  const copy: Copy = (source) => {
    if (!isObject(source)) return source;
    let shell = copies.get(source);
    if (shell) return shell;
    const cell = copyKey in source ? (source[copyKey] as () => CellCopy)() : undefined;
    shell = cell?.empty ?? shellOf(source, copy);
    copies.set(source, shell);
    shells.push({ shell, source, cell });
    return shell;
  };

  const result = copy(root);
  // A loop, because a value may be deeper than the call stack. It also visits what it appends.
  for (const { shell, source, cell } of shells) {
    fillShell(shell, source, copy);
    copy(cell?.value);
  }
  // Last, so that the audit never sees a value that is half made.
  for (const { cell } of shells) cell?.fill(copy(cell.value));
  return result as T;
}
