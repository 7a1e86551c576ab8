export interface Work {
  /** Does one batch of operations, and returns what it read so that the engine cannot skip it. */
  (): number | Promise<number>;
  /** Runs before each batch, untimed. */
  setUp?(): void;
}

/** One comparison. A row's `subject` costs so many times its `baseline`. */
export interface Row {
  name: string;
  /** The baseline, in words. If it is one of `RELEASES`, the baseline is the subject on that build. */
  against: string;
  /** The highest ratio that meets the target, if there is one. */
  target?: number;
  /** How many operations a batch has, if the bytes that each allocates are to be measured. */
  operations?: number;
  /** Sets up both sides, and may be slow about it. */
  prepare(): Sides | Promise<Sides>;
}

export type RowInfo = Omit<Row, "prepare">;

/** The commit of each release. */
export const RELEASES: Record<string, string> = { "0.1.0": "4bc86df", "0.2.0": "83d13f2" };

export type Pair = [subject: Work, baseline: Work];

/** A row against a release needs no baseline of its own. */
type Sides = Pair | [subject: Work];

/** Each batch works over this many cells, so that no one object's fields become constants. */
export const CELLS = 1024;

export type Point = { x: number };

export const many = <T>(make: (point: Point) => T): T[] =>
  Array.from({ length: CELLS }, (_, x) => make({ x }));

/** What one process measured of a row. */
export interface Timing {
  ratio: number;
  /** Of one batch. */
  nanoseconds: number;
  /** Allocated by one operation. Only V8 tells. */
  bytes?: number | undefined;
}

/** The median of several processes, and their spread. `bytes` is the most that any allocated. */
export interface Figure extends Timing {
  least: number;
  most: number;
}

export function figureOf(timings: Timing[]): Figure {
  const ratios = timings.map(({ ratio }) => ratio);
  const bytes = timings.flatMap((timing) => timing.bytes ?? []);
  return {
    ...medianOf(timings, ({ ratio }) => ratio),
    least: Math.min(...ratios),
    most: Math.max(...ratios),
    bytes: bytes.length > 0 ? Math.max(...bytes) : undefined,
  };
}

export const medianOf = <T>(items: T[], rank: (item: T) => number): T =>
  [...items].sort((a, b) => rank(a) - rank(b))[items.length >> 1] as T;

/** A row, with a figure for each runtime. It has none if the other build cannot do the work. */
export interface Result extends RowInfo {
  figures: Figure[];
}
