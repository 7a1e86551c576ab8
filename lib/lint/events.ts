/* What the model sees happen along the paths of a file. Each rule picks what it reports. */
import type { End } from "./state.js";
import type { Node } from "./syntax.js";
import type { Borrowed, Cell, Guard, Later } from "./values.js";

export type Event =
  /** A live guard goes out of reach: at `exit` of its block, or at once if it has no block. */
  | { type: "dropped"; guard: Guard; exit?: Node | undefined }
  /** The promise of a guard is thrown away. */
  | { type: "not awaited"; node: Node }
  | { type: "used after end"; node: Node; subject: Guard | Cell; end: End; onAllPaths: boolean }
  | { type: "returned from scope"; node: Node; guard: Guard }
  /** A variable that holds a borrowed object is used after the borrow's end. */
  | { type: "escaped"; node: Node; guard: Guard; end: End }
  /** A borrow ends, and something is still to use it. */
  | { type: "outlived"; later: Later; guard: Guard; end: End }
  /** A borrow that cannot give up is asked for, while `held` are sure to be live on its cell. */
  | { type: "borrow"; node: Node; exclusive: boolean; waits: boolean; held: Guard[] }
  | { type: "suspend"; node: Node; held: Guard[] }
  /** `target` is changed, or `guard.value` assigned. */
  | { type: "write"; node: Node; guard: Guard | undefined; target?: Borrowed };
