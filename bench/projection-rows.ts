// Guards and their projections, against the first release. Each loop is written out, as in sync-rows.ts.
import { RefCell } from "cellguard";
import { CELLS, many, type Point, type Row, type Work } from "./row.js";
import { borrowing } from "./sync-rows.js";

type Cells = RefCell<Point & { y: number }>[];

const row = (name: string, target: number, work: (cells: Cells) => Work): Row => ({
  name,
  against: "0.1.0",
  operations: CELLS,
  target,
  prepare: () => [work(many(({ x }) => new RefCell({ x, y: x })))],
});

export const PROJECTION_ROWS: Row[] = [
  row("a guard", 1, () => borrowing()),
  row("map(fn)", 1, (cells) => () => {
    let sum = 0;
    for (const cell of cells) {
      const guard = cell.borrow().map((point) => point.x);
      sum += guard.value;
      guard.dispose();
    }
    return sum;
  }),
  row("filterMap(fn)", 1, (cells) => () => {
    let sum = 0;
    for (const cell of cells) {
      const guard = cell.borrow().filterMap((point) => point.x);
      sum += guard?.value ?? 0;
      guard?.dispose();
    }
    return sum;
  }),
  row("transpose", 1, (cells) => () => {
    let sum = 0;
    for (const cell of cells) {
      const guard = cell.borrow().transpose();
      sum += guard?.value.x ?? 0;
      guard?.dispose();
    }
    return sum;
  }),
  row("mutable mapSplit of two keys", 0.8, (cells) => () => {
    let sum = 0;
    for (const cell of cells) {
      const parts = cell.borrowMut().mapSplit("x", "y");
      sum += parts[0].value + parts[1].value;
      parts.dispose();
    }
    return sum;
  }),
];
