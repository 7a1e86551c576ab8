import type { DeepReadonly } from "../guards/readonly.js";

declare const names: unique symbol;

/** A name for a node that may be kept between callbacks. One node always has the same index. */
export interface NodeIndex {
  /** Exists only as a type. */
  readonly [names]: true;
}

/** A node inside `visit`. After that callback, every member throws `NODE_EXPIRED`. */
export interface NodeRef<T> {
  readonly value: DeepReadonly<T>;
  /** The name under which later callbacks can find this node. */
  readonly index: NodeIndex;
  /** The single link backwards; `undefined` if it is unset or that node was closed. */
  readonly prev: NodeRef<T> | undefined;
  /** The single link forwards; `undefined` if it is unset or that node was closed. */
  readonly next: NodeRef<T> | undefined;
  /** Any number of links backwards, independent of `prev`. */
  readonly prevs: Links<NodeRef<T>>;
  /** Any number of links forwards, independent of `next`. */
  readonly nexts: Links<NodeRef<T>>;
}

/** A node inside `mutate`: a {@link NodeRef} whose value and links can be changed. */
export interface NodeMut<T> {
  value: T;
  readonly index: NodeIndex;
  prev: NodeMut<T> | undefined;
  next: NodeMut<T> | undefined;
  readonly prevs: LinksMut<NodeMut<T>>;
  readonly nexts: LinksMut<NodeMut<T>>;
  /** Removes the node, and with it every link to it. Its value is returned, and not disposed. */
  close(): T;
}

/** A node's many links in one direction, in the order they were added. */
export interface Links<Node> extends Iterable<Node> {
  readonly size: number;
  has(node: Node): boolean;
}

/** {@link Links} inside `mutate`. */
export interface LinksMut<Node> extends Links<Node> {
  /** Links to `node`, unless there is such a link already. */
  add(node: Node): void;
  /** Removes the link to `node`, and says whether there was one. */
  delete(node: Node): boolean;
}

/** The collection inside `visit`. It iterates over the nodes in the order they were pushed. */
export interface Nodes<Node> extends Iterable<Node> {
  readonly size: number;
  /** The oldest node. */
  readonly first: Node | undefined;
  /** The newest node. */
  readonly last: Node | undefined;
  /** The node chosen as one end of the structure: a list's head, say, or a tree's root. */
  readonly front: Node | undefined;
  /** The node chosen as the other end. */
  readonly back: Node | undefined;
  /** The node with `n` older ones. O(n) while closed nodes leave gaps, else O(1). */
  nth(n: number): Node | undefined;
  /** Whether `node(index)` would succeed. */
  has(index: NodeIndex): boolean;
  /**
   * The node that `index` names, in O(1).
   * @throws `WRONG_COLLECTION` or `REMOVED_NODE`.
   */
  node(index: NodeIndex): Node;
}

/** The collection inside `mutate`. */
export interface NodesMut<T> extends Nodes<NodeMut<T>> {
  front: NodeMut<T> | undefined;
  back: NodeMut<T> | undefined;
  /**
   * Adds a node with no links.
   * @throws TypeError if `value` has only `Symbol.asyncDispose`.
   */
  push(value: T): NodeMut<T>;
}
