import { CellError, type CompoundName } from "../errors/cell-error.js";
import { literal } from "../errors/describe.js";

/** What stands for a cache in messages and diagnostics. It keeps none of its values alive. */
export class CacheName implements CompoundName {
  constructor(readonly label: string | undefined) {}

  describe(): string {
    return this.label ? `cache ${literal(this.label)}` : "a cache";
  }

  /** The error for any use after the cache has been disposed. */
  disposed(call: string): CellError {
    const message = `Cannot use ${this.describe()}: it was disposed before this "${call}".`;
    return new CellError("CELL_CONSUMED", message, this.label);
  }
}
