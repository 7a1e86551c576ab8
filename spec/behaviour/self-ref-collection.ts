import { SelfRefCollection } from "cellguard";
import fc from "fast-check";
import { suite } from "uvu";
import * as assert from "uvu/assert";
import { boom, fail, throws } from "../support/checks.js";
import { resources } from "../support/resources.js";

const test = suite("SelfRefCollection");
const values = (nodes) => Array.from(nodes, (node) => node.value);

function filled(count, options?) {
  const collection = new SelfRefCollection(options);
  const indices = collection.mutate((nodes) =>
    Array.from({ length: count }, (_, n) => nodes.push(n).index),
  );
  return {
    collection,
    indices,
    close: (n) => collection.mutate((nodes) => nodes.node(indices[n]).close()),
  };
}

test("order, lookup and ends agree with an array through any closing", () => {
  const steps = fc.array(fc.option(fc.nat(99), { freq: 2 }), { minLength: 50, maxLength: 150 });
  const property = fc.property(steps, (sequence) => {
    const collection = new SelfRefCollection();
    const open = [];
    const closed = [];
    for (const [value, pick] of [...Array(12).fill(null), ...sequence].entries()) {
      collection.mutate((nodes) => {
        if (pick === null || open.length === 0)
          return open.push({ value, index: nodes.push(value).index });
        closed.push(...open.splice(pick % open.length, 1));
        assert.is(nodes.node(closed.at(-1).index).close(), closed.at(-1).value);
      });
      const expected = values(open);
      collection.visit((nodes) => {
        assert.equal(
          [values(nodes), nodes.size, collection.size],
          [expected, open.length, open.length],
        );
        assert.equal(
          [nodes.first?.value, nodes.last?.value, nodes.nth(open.length)],
          [expected[0], expected.at(-1), undefined],
        );
        assert.equal(values(open.map((_, n) => nodes.nth(n))), expected);
        assert.equal(values(open.map(({ index }) => nodes.node(index))), expected);
        assert.not(closed.some(({ index }) => nodes.has(index)));
      });
      assert.ok(collection.nodeUtilization >= 0.75);
    }
  });
  fc.assert(property, { seed: 4, numRuns: 40 });
});

test("a tree agrees with nested arrays", () => {
  const steps = fc.array(
    fc.tuple(fc.constantFrom("add", "add", "add", "prune", "detach"), fc.nat(99)),
    { minLength: 40 },
  );
  const property = fc.property(steps, (sequence) => {
    const tree = new SelfRefCollection();
    const index = tree.mutate(
      (nodes) => Object.assign(nodes, { front: nodes.push(-1) }).front.index,
    );
    const root = { value: -1, index, children: [] };
    const flatten = (model) => [model, ...model.children.flatMap(flatten)];
    for (const [value, [step, pick]] of sequence.entries()) {
      const all = flatten(root);
      const model = all[pick % all.length];
      tree.mutate((nodes) => {
        const node = nodes.node(model.index);
        if (step === "add") {
          const child = Object.assign(nodes.push(value), { prev: node });
          node.nexts.add(child);
          model.children.push({ value, index: child.index, parent: model, children: [] });
        } else if (model.parent) {
          if (step === "detach") assert.ok(node.prev.nexts.delete(node));
          else node.close();
          model.parent.children = model.parent.children.filter((child) => child !== model);
        }
      });
      const same = (node, { value: expected, children }) => {
        assert.equal([node.value, node.nexts.size], [expected, children.length]);
        for (const [at, child] of [...node.nexts].entries()) {
          assert.ok(child.prev === node && node.nexts.has(child));
          same(child, children[at]);
        }
      };
      tree.visit((nodes) => same(nodes.front, root));
    }
  });
  fc.assert(property, { seed: 5, numRuns: 40 });
});

test("a link to a closed node reads as absent", () => {
  filled(3).collection.mutate((nodes) => {
    const [a, b, c] = nodes;
    Object.assign(a, { prev: b, next: b });
    Object.assign(nodes, { front: b, back: b });
    for (const links of [a.prevs, a.nexts, b.prevs]) for (const node of [b, c, c]) links.add(node);
    assert.ok([a.prev, a.next, nodes.front, nodes.back].every((node) => node === b));
    b.close();
    assert.equal(
      [a.prev, a.next, nodes.front, nodes.back],
      [undefined, undefined, undefined, undefined],
    );
    assert.equal(
      [values(a.prevs), a.nexts.size, c.nexts.size, c.nexts.delete(a), c.nexts.has(a)],
      [[2], 1, 0, false, false],
    );
    for (const none of [undefined, null])
      assert.is(Object.assign(Object.assign(a, { next: c }), { next: none }).next, undefined);
  });
});

test("reclaim is automatic under 75%, and indices survive it", () => {
  const { collection, indices, close } = filled(8);
  const utilization = (n) => [close(n), collection.nodeUtilization][1];
  assert.equal([1, 7, 3, 0].map(utilization), [7 / 8, 6 / 8, 1, 4 / 5]);
  collection.reclaim();
  assert.equal([collection.nodeUtilization, new SelfRefCollection().nodeUtilization], [1, 1]);
  collection.visit((nodes) =>
    assert.ok(nodes.node(indices[6]).value === 6 && nodes.last.index === indices[6]),
  );
});

test("a loop may push and close", () => {
  filled(6).collection.mutate((nodes) => {
    for (const node of nodes) nodes.push(node.close() + nodes.first.close());
    assert.equal(values(nodes), [1, 5, 9]);
  });
});

test("stale and foreign indices and nodes get their errors", () => {
  const { collection, indices, close } = filled(2, { label: "it" });
  const other = filled(1);
  close(0);
  collection.mutate((nodes) => {
    const node = nodes.push("in its place");
    throws(() => nodes.node(indices[0]), "REMOVED_NODE", /"it"/);
    throws(() => nodes.node(other.indices[0]), "WRONG_COLLECTION");
    assert.equal(
      [indices[0], indices[1], other.indices[0]].map((index) => nodes.has(index)),
      [false, true, false],
    );
    other.collection.visit(({ first }) =>
      throws(() => Object.assign(node, { next: first }), "WRONG_COLLECTION"),
    );
    for (const bad of [0, {}]) {
      throws(() => nodes.node(bad), TypeError, /NodeIndex/);
      throws(() => node.nexts.add(bad), TypeError, /node/);
    }
    for (const bad of [-1, 0.5]) throws(() => nodes.nth(bad), RangeError);
    node.close();
    for (const use of [() => node.value, () => node.close(), () => nodes.first.prevs.add(node)])
      throws(use, "REMOVED_NODE");
  });
});

test("nothing that a callback was given works after it", () => {
  const { collection } = filled(2);
  let kept;
  const keep = (nodes) => {
    kept = {
      nodes,
      node: nodes.first,
      links: nodes.first.nexts,
      iterator: nodes[Symbol.iterator](),
    };
    fail();
  };
  throws(() => collection.mutate(keep), boom);
  const { nodes, node, links, iterator } = kept;
  collection.mutate((fresh) => {
    for (const key of ["value", "index", "prev", "next", "prevs", "nexts"])
      throws(() => node[key], "NODE_EXPIRED", /node\.index/);
    for (const key of ["size", "first", "last", "front", "back"])
      throws(() => nodes[key], "NODE_EXPIRED");
    const uses = [
      () => nodes.push(1),
      () => node.close(),
      () => links.size,
      () => iterator.next(),
      () => fresh.last.nexts.add(node),
    ];
    for (const use of uses) throws(use, "NODE_EXPIRED");
  });
  const tags = [collection, nodes, node, links, collection.visit(({ first }) => first.index)].map(
    (each) => each[Symbol.toStringTag],
  );
  assert.equal(tags, ["SelfRefCollection", "Nodes", "Node", "Links", "NodeIndex"]);
});

test("the borrow rules hold", () => {
  const { collection } = filled(1, { label: "it" });
  throws(() => collection.mutate(() => collection.visit(fail)), "ALREADY_MUTABLY_BORROWED");
  throws(() => collection.visit(async () => {}), TypeError);
  collection.visit((nodes) => {
    const node = nodes.first;
    const writes = [
      () => collection.mutate(fail),
      () => collection.reclaim(),
      () => nodes.push(1),
      () => node.close(),
      () => node.nexts.add(node),
      () => node.nexts.delete(node),
      () => Object.assign(node, { value: 1 }),
      () => Object.assign(node, { prev: node }),
      () => Object.assign(nodes, { back: node }),
    ];
    for (const write of writes) throws(write, "ALREADY_BORROWED", /"it"/);
    const inner = collection.visit((again) => again.first === again.last && again.first);
    throws(() => inner.value, "NODE_EXPIRED");
    assert.ok(nodes.first === node && collection.label === "it");
  });
});

test("dispose takes the values still in it, after the callback that is running", () => {
  const { log, sync, async } = resources();
  using collection = new SelfRefCollection();
  collection.mutate((nodes) => {
    const [a, b] = ["a", "b", "c"].map((name) => nodes.push(sync(name)));
    throws(() => nodes.push(async("async")), TypeError);
    throws(() => Object.assign(a, { value: async("async") }), TypeError);
    collection.dispose();
    a.value = sync("new a");
    assert.equal([b.close().name, log], ["b", []]);
  });
  assert.equal(log, ["c", "new a"]);
  for (const use of [
    () => collection.size,
    () => collection.nodeUtilization,
    () => collection.visit(fail),
  ])
    throws(use, "CELL_CONSUMED");
});

test.run();
