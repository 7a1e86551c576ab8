export interface Work {
  /** Does one batch of operations, and returns what it read so that the engine cannot skip it. */
  (): number | Promise<number>;
  /** Runs before each batch, untimed. */
  setUp?(): void;
}

/** One comparison. A row's `subject` costs so many times its `baseline`. */
export interface Row {
  name: string;
  against: string;
  /** The highest ratio that meets the target, if there is one. */
  target?: number;
  /** How many operations a batch has, if the bytes that each allocates are to be measured. */
  operations?: number;
  /** Sets up both sides, and may be slow about it. */
  prepare(): Pair | Promise<Pair>;
}

export type Pair = [subject: Work, baseline: Work];

/** Each batch works over this many cells, so that no one object's fields become constants. */
export const CELLS = 1024;

export type Point = { x: number };

export const many = <T>(make: (point: Point) => T): T[] =>
  Array.from({ length: CELLS }, (_, x) => make({ x }));

/** One measurement of a row. */
export interface Timing {
  ratio: number;
  /** Of one batch. */
  nanoseconds: number;
  /** Allocated by one operation. Only V8 tells. */
  bytes?: number | undefined;
}

/** A row, with a pair of timings for each runtime. */
export interface Result extends Omit<Row, "prepare"> {
  timings: [fresh: Timing, warm: Timing][];
}
