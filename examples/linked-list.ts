// A doubly linked list. Each insertion returns an index that stays safe to use for good.
import { type NodeIndex, type NodeMut, type NodesMut, SelfRefCollection } from "cellguard";

function join<T>(
  nodes: NodesMut<T>,
  prev: NodeMut<T> | undefined,
  next: NodeMut<T> | undefined,
): void {
  if (prev) prev.next = next;
  else nodes.front = next;
  if (next) next.prev = prev;
  else nodes.back = prev;
}

export class LinkedList<T> {
  readonly #nodes = new SelfRefCollection<T>({ label: "list" });

  /** Inserts before the node `before`, or at the back. */
  insert(value: T, before?: NodeIndex): NodeIndex {
    return this.#nodes.mutate((nodes) => {
      const next = before && nodes.node(before);
      const node = nodes.push(value);
      join(nodes, next ? next.prev : nodes.back, node);
      join(nodes, node, next);
      return node.index;
    });
  }

  remove(index: NodeIndex): T {
    return this.#nodes.mutate((nodes) => {
      const node = nodes.node(index);
      join(nodes, node.prev, node.next);
      return node.close();
    });
  }

  toArray(from: "front" | "back" = "front"): unknown[] {
    return this.#nodes.visit((nodes) => {
      const values = [];
      for (let node = nodes[from]; node; node = from === "front" ? node.next : node.prev) {
        values.push(node.value);
      }
      return values;
    });
  }
}

if (process.argv[1] === import.meta.filename) {
  const list = new LinkedList<string>();
  const b = list.insert("b");
  list.insert("c");
  list.insert("a", b);
  console.log(list.toArray(), "remove", list.remove(b), list.toArray());
  try {
    list.remove(b);
  } catch (error) {
    console.log((error as Error).message);
  }
}
