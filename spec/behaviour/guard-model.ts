import { RefCell } from "cellguard";
import fc from "fast-check";
import { suite } from "uvu";
import * as assert from "uvu/assert";
import { boom, fail, throws } from "../support/checks.js";

const test = suite("guards against a model");

const tree = (depth) => (depth === 0 ? 0 : [tree(depth - 1), tree(depth - 1)]);

/**
 * The model is a copy of the data and a list of the guards ever made: each with its path, and with
 * how it ended if it has. The cell's state follows from the list alone.
 */
class World {
  cell = new RefCell(tree(3));
  data = { root: tree(3) };
  guards = [];
  leaked = [];

  get holders() {
    return [...this.guards.filter(({ ended }) => !ended), ...this.leaked];
  }

  read(path) {
    return path.reduce((value, key) => value[key], this.data);
  }

  borrow(mutable) {
    const { holders } = this;
    const real = mutable ? this.cell.tryBorrowMut() : this.cell.tryBorrow();
    assert.is(
      real === undefined,
      holders.some((holder) => mutable || holder.mutable),
    );
    if (real) this.guards.push({ real, mutable, assignable: mutable, path: ["root"] });
  }

  /** `from` has moved into `real`, which points `keys` further down. */
  derive(from, real, keys, assignable) {
    from.ended = "GUARD_MOVED";
    const { mutable } = from;
    this.guards.push({
      real,
      mutable,
      assignable: mutable && assignable,
      path: [...from.path, ...keys],
    });
  }

  agree() {
    const { holders, cell } = this;
    const state = holders.length === 0 ? "free" : holders[0].mutable ? "exclusive" : "shared";
    assert.equal([cell.state, cell.borrowCount], [state, holders.length]);
    if (state !== "exclusive") assert.equal(cell.peek(), this.data.root);
    for (const { real, ended, path } of this.guards) {
      assert.is(real.active, !ended);
      if (!ended) assert.equal(real.value, this.read(path));
    }
  }
}

const end = (guard, how = "GUARD_MOVED") => Object.assign(guard, { ended: how });

/** Steps for a live guard on anything. */
const ANY = {
  dispose: (_, guard) => end(guard, "GUARD_RELEASED").real.dispose(),
  move: (world, guard) => world.derive(guard, guard.real.move(), [], guard.assignable),
  transpose: (world, guard) => world.derive(guard, guard.real.transpose(), [], guard.assignable),
  miss: (_, guard) => assert.is(end(guard).real.filterMap("none"), undefined),
  tryMiss: (world, guard) =>
    world.derive(guard, guard.real.tryMap(fail).guard, [], guard.assignable),
  throw: (_, guard) => throws(() => end(guard).real.map(fail), boom),
  intoInner: (world, guard) => assert.equal(end(guard).real.intoInner(), world.read(guard.path)),
  intoSplit: (_, guard) => end(guard).real.intoSplit()[1].dispose(),
  leak(world, guard) {
    end(guard).real.leak();
    world.leaked.push(guard);
  },
  cloneOrDowngrade(world, guard) {
    if (!guard.mutable) world.guards.push({ ...guard, real: guard.real.clone() });
    else if (world.holders.length > 1)
      throws(() => end(guard).real.downgrade(), "OVERLAPPING_SPLIT");
    else world.derive(Object.assign(guard, { mutable: false }), guard.real.downgrade(), [], false);
  },
  write(world, { real, path, assignable }, n) {
    const next = () => (path.length > 3 ? n : [tree(3 - path.length), tree(3 - path.length)]);
    if (!assignable) return throws(() => Object.assign(real, { value: next() }), "NOT_ASSIGNABLE");
    real.value = next();
    world.read(path.slice(0, -1))[path.at(-1)] = next();
  },
};

/** Steps for a live guard on a pair. */
const PAIR = {
  key: (world, guard, n) => world.derive(guard, guard.real.map(n % 2), [n % 2], true),
  fn: (world, guard, n) =>
    world.derive(
      guard,
      guard.real.map((pair) => pair[n % 2]),
      [n % 2],
      false,
    ),
  filter: (world, guard) => world.derive(guard, guard.real.filterMap(1), [1], true),
  tryHit: (world, guard) => world.derive(guard, guard.real.tryMap(0).guard, [0], true),
  slice: (world, guard) => world.derive(guard, guard.real.slice(1).map(0), [1], true),
  lens(world, guard) {
    const real = guard.real.map(
      (pair) => pair[0],
      (pair, next) => pair.fill(next, 0, 1),
    );
    world.derive(guard, real, [0], true);
  },
  split(world, guard, n) {
    const parts = n % 2 ? guard.real.mapSplit(0, 1) : guard.real.mapSplit((pair) => [...pair]);
    for (const key of [0, 1]) world.derive(guard, parts[key], [key], n % 2 === 1);
  },
  splitAt(world, guard) {
    const parts = guard.real.splitAt(1);
    for (const key of [0, 1]) world.derive(guard, parts[key].map(0), [key], true);
  },
};

const CELL = {
  borrow: (world) => world.borrow(false),
  borrowMut: (world) => world.borrow(true),
  undoLeak: (world) => Object.assign(world, { leaked: [] }).cell.undoLeak(),
  reuse(world, _, n) {
    const { real, ended } = world.guards[n % world.guards.length] ?? {};
    if (!ended) return;
    throws(() => real.move(), ended);
    real.dispose();
  },
};

const names = [
  ...Object.keys({ ...ANY, ...PAIR, ...CELL }),
  "borrowMut",
  "borrowMut",
  "write",
  "write",
];

test("random sequences agree on state, count and value", () => {
  const steps = fc.array(fc.tuple(fc.constantFrom(...names), fc.nat(99)), {
    minLength: 40,
    maxLength: 80,
  });
  const ran = new Set();
  const property = fc.property(steps, (sequence) => {
    const world = new World();
    for (const [name, n] of sequence) {
      const live = world.guards.filter(({ ended }) => !ended);
      const guard = live[n % live.length];
      const step = CELL[name] ?? (guard && (ANY[name] ?? (guard.path.length < 4 && PAIR[name])));
      if (!step) continue;
      step(world, guard, n);
      world.agree();
      ran.add(name);
    }
  });
  fc.assert(property, { seed: 1, numRuns: 200 });
  assert.equal(ran, new Set(names));
});

test.run();
