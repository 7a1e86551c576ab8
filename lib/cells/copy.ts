/** The default copy of `clone()` and `Cow.intoOwned()`. */
export const copyOf = <T>(value: unknown): T => structuredClone(value) as T;
