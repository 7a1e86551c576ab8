/** A node keeps its own links. So joining a list allocates nothing, and a node can be on only one. */
export interface Link<Node> {
  older: Node | undefined;
  newer: Node | undefined;
}

/** A doubly linked list, in the order of pushing. */
export class List<Node extends Link<Node>> {
  oldest: Node | undefined;
  newest: Node | undefined;
  size = 0;

  push(node: Node): void {
    node.older = this.newest;
    if (this.newest) this.newest.newer = node;
    else this.oldest = node;
    this.newest = node;
    this.size++;
  }

  /** Puts `node` just before `newer`, or at the end if there is none. */
  insert(node: Node, newer: Node | undefined): void {
    if (!newer) {
      this.push(node);
      return;
    }
    node.older = newer.older;
    node.newer = newer;
    if (newer.older) newer.older.newer = node;
    else this.oldest = node;
    newer.older = node;
    this.size++;
  }

  remove(node: Node): void {
    const { older, newer } = node;
    if (older) older.newer = newer;
    else this.oldest = newer;
    if (newer) newer.older = older;
    else this.newest = older;
    node.older = node.newer = undefined;
    this.size--;
  }

  toArray(): Node[] {
    const nodes: Node[] = [];
    for (let node = this.oldest; node; node = node.newer) nodes.push(node);
    return nodes;
  }
}
