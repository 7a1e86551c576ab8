import {
  AsyncCell,
  AtomicCell,
  type Cell,
  Cow,
  type DeepReadonly,
  MuCell,
  RefCell,
} from "cellguard";
import { exact } from "./expect.js";

class Account {
  #balance = 0;
  owner = "";
  deposit(): number {
    return this.#balance++;
  }
}
type Json = string | number | boolean | null | Json[] | { [key: string]: Json };
type DomNode = { nodeType: number; cloneNode(): DomNode; textContent: string };

declare const cell: RefCell<{
  n: number;
  list: { n: number }[];
  pair: [number, { n: number }];
  map: Map<string, number[]>;
  set: Set<number>;
  weak: WeakMap<object, number>;
  bytes: Uint8Array;
  fn: (n: number) => string;
  inner: RefCell<number[]>;
  account: Account;
  node: DomNode;
  date: Date;
  json: Json;
  anything: unknown;
}>;

cell.with((view) => {
  // @ts-expect-error: a property
  view.n = 1;
  // @ts-expect-error: an array
  view.list.push({ n: 1 });
  // @ts-expect-error: a tuple
  view.pair[0] = 1;
  // @ts-expect-error: a tuple's methods
  view.pair.pop();
  ((n: number, inner: { readonly n: number }) => n + inner.n)(...view.pair);
  // @ts-expect-error: inside a tuple
  view.pair[1].n = 1;
  // @ts-expect-error: a Map
  view.map.set("a", []);
  // @ts-expect-error: inside a Map
  view.map.get("a")?.push(1);
  // @ts-expect-error: a Set
  view.set.add(1);
  // @ts-expect-error: a typed array
  view.bytes[0] = 1;

  exact<readonly { readonly n: number }[]>()(view.list);
  exact<WeakMap<object, number>>()(view.weak);
  exact<(n: number) => string>()(view.fn);
  exact<RefCell<number[]>>()(view.inner);
  exact<Account>()(view.account);
  exact<DomNode>()(view.node);
  exact<Date>()(view.date);
  exact<unknown>()(view.anything);
  exact<DeepReadonly<Json>>()(view.json);
});

// @ts-expect-error: a shared guard is not assignable
new RefCell(1).borrow().value = 2;
// @ts-expect-error: nor is what a downgraded one holds
new RefCell([1]).borrowMut().downgrade().value.push(2);
// @ts-expect-error: nor what a Cow lends
Cow.borrowed([1]).value.push(2);
exact<number[]>()(Cow.borrowed([1]).intoOwned());

export const cells: Cell<number[]>[] = [
  new RefCell([1]),
  new MuCell([1]),
  new AsyncCell([1]),
  new AtomicCell([1]),
];

export class Cache<K, V> {
  readonly #map = new MuCell<Map<K, V>, ReadonlyMap<K, V>>(new Map());

  get(key: K, make: () => V): V {
    const value = this.#map.with((map) => map.get(key)) ?? make();
    this.#map.tryMutate((map) => map.set(key, value));
    return value;
  }
}

export async function acrossThreads(): Promise<void> {
  const attached = AtomicCell.attach(new AtomicCell({ n: 1 }).share());
  exact<number>()(await attached.withMutAsync(async (value) => value.n++));
  // @ts-expect-error: an awaited shared borrow is read-only too
  (await attached.borrowAsync({ timeout: 1 })).value.n = 2;
  // @ts-expect-error: a blocked thread sees no signal
  attached.borrowBlocking({ signal: undefined });
}
