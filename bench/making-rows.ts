// What it costs to make a cell or an owning type. An interpreter makes one for every call.
import {
  AsyncCell,
  AtomicCell,
  CellCache,
  Cow,
  LazyCell,
  MuCell,
  OnceCell,
  OwningRef,
  RefCell,
  SelfCell,
} from "cellguard";
import { CELLS, many, type Point, type Row } from "./row.js";

/** Each cell is kept, so that the engine has to make it. */
function making(kind: string, make: (point: Point) => object, target?: number): Row {
  return {
    name: `new ${kind}`,
    against: kind === "CellCache" ? "0.2.0" : "0.1.0",
    operations: CELLS,
    ...(target && { target }),
    prepare() {
      const points = many((point) => point);
      const kept = many(make);
      const subject = (): number => {
        for (let at = 0; at < CELLS; at++) kept[at] = make(points[at] as Point);
        return kept.length;
      };
      return [subject];
    },
  };
}

const zero = (): number => 0;

export const MAKING_ROWS: Row[] = [
  making("RefCell", (point) => new RefCell(point), 2),
  making("MuCell", (point) => new MuCell(point), 2),
  making("AsyncCell", (point) => new AsyncCell(point), 2),
  making("AtomicCell", (point) => new AtomicCell(point, { maxBytes: 64, maxHolders: 1 }), 2),
  making("OnceCell", () => new OnceCell(), 2),
  making("LazyCell", () => new LazyCell(zero), 2),
  making("Cow", (point) => Cow.borrowed(point), 2),
  making("CellCache", () => new CellCache({ max: 10 })),
  {
    name: "OwningRef.of, read, dispose",
    against: "0.1.0",
    operations: CELLS,
    target: 1,
    prepare() {
      const owners = many((point) => ({ ...point, [Symbol.dispose]() {} }));
      const subject = (): number => {
        let sum = 0;
        for (const owner of owners) {
          const reference = OwningRef.of(owner);
          sum += reference.value.x;
          reference.dispose();
        }
        return sum;
      };
      return [subject];
    },
  },
  {
    name: "new SelfCell, read, dispose",
    against: "0.1.0",
    operations: CELLS,
    target: 0.5,
    prepare() {
      const owners = many((point) => ({ ...point, [Symbol.dispose]() {} }));
      const subject = (): number => {
        let sum = 0;
        for (const owner of owners) {
          const cell = new SelfCell(owner, ({ x }) => [x]);
          sum += cell.with((list) => list.length);
          cell.dispose();
        }
        return sum;
      };
      return [subject];
    },
  },
];
