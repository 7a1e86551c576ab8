import type { CompoundName } from "./cell-error.js";
import { literal } from "./describe.js";

/** What stands for one key of a cache or a KeyedLock in messages and diagnostics. */
export class KeyName implements CompoundName {
  constructor(
    readonly cache: CompoundName,
    readonly key: unknown,
  ) {}

  get label(): string | undefined {
    return this.cache.label;
  }

  describe(): string {
    return `key ${literal(this.key)} of ${this.cache.describe()}`;
  }
}
