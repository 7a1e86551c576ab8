import {
  AsyncCell,
  AtomicCell,
  type Cell,
  CellCache,
  MuCell,
  OwningRef,
  Ref,
  RefCell,
  SelfCell,
  SelfRefCollection,
} from "cellguard";
import { HandCounter } from "./hand-counter.js";

type Sample = { n: number; list: number[] };
const sample = (): Sample => ({ n: 1, list: [1, 2] });

function project(cell: Cell<Sample>): void {
  cell.with((it) => it.n);
  cell.withMut((it) => it.n++);
  cell.replace(sample());
  {
    using reader = cell.borrow();
    reader
      .clone()
      .map((it) => it.list)
      .slice(1)
      .dispose();
    reader.clone().filterMap("n")?.transpose()?.dispose();
    reader.tryMap((it) => it.list[5]).dispose();
  }
  cell
    .borrow()
    .flatMap((it) => Ref.of(it.n))
    .intoInner();
  cell.borrowMut().mapSplit("n", "list").dispose();
  cell.borrowMut().map("list").splitAt(1).dispose();
  using lens = cell.borrowMut().map(
    (it) => it.n,
    (it, n) => Object.assign(it, { n }),
  );
  lens.value++;
  lens.downgrade().dispose();
}

/** Uses every kind of cell and of projection, as an application would have before its hot loop. */
export async function warmUp(): Promise<void> {
  const [cache, queue, atomic] = [
    new MuCell(sample()),
    new AsyncCell(sample()),
    new AtomicCell(sample()),
  ];
  const collection = new SelfRefCollection<number>();
  // The first release has no cache, and is warmed up by this same function.
  const entries = CellCache && new CellCache({ max: 2, load: async (_: number) => sample() });
  const counter = new HandCounter(sample());
  for (let round = 0; round < 2000; round++) {
    // The baseline too has seen other callbacks by now.
    counter.with((it) => it.n);
    counter.withMut((it) => it.n++);
    counter.tryMutate((it) => it.n--);
    for (const cell of [new RefCell(sample()), cache, queue, atomic]) project(cell);
    cache.tryMutate((it) => it.n++);
    cache.with(() => cache.mutateLater((it) => it.n--));
    await Promise.all(
      [queue, queue, atomic].map((cell) => cell.withMutAsync(async (it) => it.n++)),
    );
    await Promise.all([1, 2].map(() => entries?.withMutAsync(round, (it) => it.n++)));
    OwningRef.of(cache.borrow()).map("list").dispose();
    using words = new SelfCell("a b", (text) => text.split(" "));
    words.borrow().dispose();
    collection.mutate((nodes) => nodes.push(round).close());
  }
}
