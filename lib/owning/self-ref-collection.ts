import { disposeKey } from "../borrow/disposal.js";
import { hiddenCounters } from "../borrow/hidden-counters.js";
import { type CellOptions, labelOf } from "../cells/base-cell.js";
import { Estate } from "./estate.js";
import { NodeStore } from "./node-store.js";
import type { NodeRef, Nodes, NodesMut } from "./node-types.js";
import { NodesView, Scope } from "./node-views.js";

/**
 * Nodes that link to each other: the storage of a list, a tree or a graph. A node is usable only
 * inside the callback that got it; keep its `index` to find it again.
 *
 * @example
 * const list = new SelfRefCollection<string>();
 * list.mutate((nodes) => {
 *   nodes.front = nodes.push("a");
 *   nodes.front.next = nodes.push("b");
 * });
 * list.visit((nodes) => nodes.front?.next?.value); // "b"
 */
export class SelfRefCollection<T> implements Disposable {
  readonly #store: NodeStore<T>;
  readonly #estate: Estate;

  constructor(options?: CellOptions) {
    this.#store = new NodeStore(labelOf(options));
    this.#estate = new Estate<unknown>(this.#store.values, [], this.#store.label);
    // Not during a callback, which could still close a node and so take its value back.
    this.#estate.gather = () => (this.#estate.counter.count === 0 ? this.#store.values : []);
    hiddenCounters.set(this, this.#estate.counter);
  }

  get [Symbol.toStringTag](): string {
    return "SelfRefCollection";
  }

  /** The name given in the options. */
  get label(): string | undefined {
    return this.#store.label;
  }

  /** The number of nodes. */
  get size(): number {
    this.#estate.checkOpen();
    return this.#store.size;
  }

  /** The share of the storage that holds nodes, and not gaps left by closed ones: 0.75 to 1. */
  get nodeUtilization(): number {
    this.#estate.checkOpen();
    return this.#store.utilization;
  }

  /**
   * Runs `fn` under a shared borrow and returns its result.
   * @throws BorrowError inside `mutate`.
   */
  visit<R>(fn: (nodes: Nodes<NodeRef<T>>) => R): R {
    return this.#scope(false, fn);
  }

  /**
   * Runs `fn` under the exclusive borrow and returns its result.
   * @throws BorrowError inside `visit` or `mutate`.
   */
  mutate<R>(fn: (nodes: NodesMut<T>) => R): R {
    return this.#scope(true, fn);
  }

  /**
   * Closes the gaps now, as happens anyway when utilisation falls under 75%. Indices stay valid.
   * @throws BorrowError inside `visit` or `mutate`.
   */
  reclaim(): void {
    this.#estate.scope(true, () => this.#store.reclaim());
  }

  /** Disposes the values that are disposable, newest first: now, or when the callback returns. */
  dispose(): void {
    this.#estate.dispose();
  }

  [disposeKey](): void {
    this.dispose();
  }

  #scope<R>(exclusive: boolean, fn: (nodes: never) => R): R {
    this.#estate.counter.check(fn);
    return this.#estate.scope(exclusive, () => {
      const scope = new Scope(this.#store, exclusive);
      try {
        return fn(new NodesView(scope) as never);
      } finally {
        scope.live = false;
      }
    });
  }
}
