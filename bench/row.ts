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
  /** Sets up both sides, and may be slow about it. */
  prepare(): Pair | Promise<Pair>;
}

export type Pair = [subject: Work, baseline: Work];

/** Each batch works over this many cells, so that no one object's fields become constants. */
export const CELLS = 1024;

export type Point = { x: number };

export const many = <T>(make: (point: Point) => T): T[] =>
  Array.from({ length: CELLS }, (_, x) => make({ x }));
