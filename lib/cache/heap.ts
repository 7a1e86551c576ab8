/** A node keeps its own position, so that it can be removed with no search. */
export interface HeapNode {
  readonly time: number;
  position: number;
}

/** A binary heap with the earliest `time` on top. Adding and removing take logarithmic time. */
export class Heap<Node extends HeapNode> {
  readonly #nodes: Node[] = [];

  get earliest(): Node | undefined {
    return this.#nodes[0];
  }

  add(node: Node): void {
    this.#place(node, this.#nodes.length);
    this.#raise(node);
  }

  remove(node: Node): void {
    const last = this.#nodes.pop() as Node;
    if (last === node) return;
    this.#place(last, node.position);
    this.#raise(last);
    this.#lower(last);
  }

  #raise(node: Node): void {
    while (node.position > 0) {
      const parent = this.#nodes[(node.position - 1) >> 1] as Node;
      if (parent.time <= node.time) return;
      this.#swap(node, parent);
    }
  }

  #lower(node: Node): void {
    for (;;) {
      const left = this.#nodes[2 * node.position + 1];
      const right = this.#nodes[2 * node.position + 2];
      const child = right && right.time < (left as Node).time ? right : left;
      if (!child || node.time <= child.time) return;
      this.#swap(node, child);
    }
  }

  #swap(a: Node, b: Node): void {
    const { position } = a;
    this.#place(a, b.position);
    this.#place(b, position);
  }

  #place(node: Node, position: number): void {
    this.#nodes[position] = node;
    node.position = position;
  }
}
