import { subjectKey } from "../borrow/subjects.js";
import type { CellOptions } from "../cells/base-cell.js";
import { checkSyncCallback, labelFrom } from "../errors/arguments.js";
import { viewOf } from "../guards/casts.js";
import { Ownership } from "../owning/ownership.js";
import { disposeKey } from "../protocols/disposal.js";
import { comparedKey, makeComparable } from "../protocols/equality.js";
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
  readonly #ownership: Ownership;
  readonly #identity = Symbol();

  constructor(options?: CellOptions) {
    this.#store = new NodeStore(labelFrom("new SelfRefCollection", options));
    this.#ownership = new Ownership(this.#store.values, [], this.#store.label);
    // Not during a callback, which could still close a node and so take its value back.
    this.#ownership.gather = () => (this.#ownership.counter.isFree ? this.#store.values : []);
    makeComparable(this);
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
    this.#ownership.checkOpen();
    return this.#store.size;
  }

  /** The share of the storage that holds nodes, and not gaps left by closed ones: 0.75 to 1. */
  get nodeUtilization(): number {
    this.#ownership.checkOpen();
    return this.#store.utilization;
  }

  /**
   * Runs `fn` under a shared borrow and returns its result.
   * @throws BorrowError inside `mutate`.
   */
  visit<R>(fn: (nodes: Nodes<NodeRef<T>>) => R): R {
    return this.#scope("visit", false, fn);
  }

  /**
   * Runs `fn` under the exclusive borrow and returns its result.
   * @throws BorrowError inside `visit` or `mutate`.
   */
  mutate<R>(fn: (nodes: NodesMut<T>) => R): R {
    return this.#scope("mutate", true, fn);
  }

  /**
   * Closes the gaps now, as happens anyway when utilisation falls under 75%. Indices stay valid.
   * @throws BorrowError inside `visit` or `mutate`.
   */
  reclaim(): void {
    this.#ownership.scope("reclaim", true, () => this.#store.reclaim());
  }

  /** Disposes the values that are disposable, newest first: now, or when the callback returns. */
  dispose(): void {
    this.#ownership.dispose();
  }

  [disposeKey](): void {
    this.dispose();
  }

  /** @internal */
  get [subjectKey](): object {
    return this.#ownership.counter;
  }

  /** @internal */
  [comparedKey](): Record<string, unknown> {
    // An index belongs to one collection, so no other can stand in for this one.
    return { identity: this.#identity };
  }

  #scope<View, R>(call: string, exclusive: boolean, fn: (nodes: View) => R): R {
    checkSyncCallback(call, fn);
    return this.#ownership.scope(call, exclusive, () => {
      const scope = new Scope(this.#store, exclusive);
      try {
        return fn(viewOf(new NodesView(scope)));
      } finally {
        scope.live = false;
      }
    });
  }
}
