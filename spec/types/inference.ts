import {
  AsyncCell,
  AtomicCell,
  type Cell,
  CellCache,
  Cow,
  LazyCell,
  MuCell,
  OnceCell,
  OwningRefMut,
  RefCell,
  SelfCell,
} from "cellguard";
import { exact } from "./expect.js";

type Shape = { kind: "dot" } | { kind: "line"; length: number };
declare const dot: { kind: "dot" };

// A declared type is filled from a narrower value, as with a Set.
export const names: RefCell<string[]> = new RefCell([]);
export const user: RefCell<{ name: string } | null> = new RefCell(null);
export const shape: RefCell<Shape> = new RefCell({ kind: "dot" });
export const known: RefCell<Shape> = new RefCell(dot);
export const mode: RefCell<"on" | "off"> = new RefCell("on");
export const table: RefCell<Map<string, number>> = new RefCell(new Map());
export const mu: MuCell<string[]> = new MuCell([]);
export const queued: AsyncCell<string | null> = new AsyncCell(null);
export const atomic: AtomicCell<string[]> = new AtomicCell([]);
export const any: Cell<string[]> = new RefCell([]);
export const cow: Cow<string[]> = Cow.owned([]);
export const lazy: LazyCell<string[]> = new LazyCell(() => []);
export const once: OnceCell<string[]> = new OnceCell();
export const cache: CellCache<string, string[]> = new CellCache({ max: 1, load: () => [] });
export const built: SelfCell<string, string[]> = new SelfCell("", () => []);
// @ts-expect-error: the value must still fit
export const wrong: RefCell<string[]> = new RefCell([1]);
// @ts-expect-error: nor may a wider cell pass for a narrower one
export const narrower: RefCell<{ name: string }> = user;

export function lookUp<K, V>(map: RefCell<Map<K, V>>, set: RefCell<Set<K>>, key: K): boolean {
  return (
    map.with((it) => it.has(key) && it.get(key) !== undefined) && set.with((it) => it.has(key))
  );
}

export function own<T>(owner: T): T {
  const reference = OwningRefMut.of(owner);
  exact<OwningRefMut<T, T, never>>()(reference);
  return reference.value;
}

// The two lines that the docs give for generic code.
export const read = <T>(cell: RefCell<T, T>): T => cell.with((it) => it);
export const count = <T>(cell: RefCell<T[], T[]>, size: (list: T[]) => number): number =>
  cell.with(size);
