/** The method that `console.log` looks for in Node, Bun and Deno. */
export const inspectKey: unique symbol = Symbol.for("nodejs.util.inspect.custom");

/** The member by which a cell or a guard says what there is to show of it. */
export const previewKey: unique symbol = Symbol();

type Tagged = { readonly [Symbol.toStringTag]: string };

/** What there is to show of a cell or a guard: its value, or one word for why there is none. */
export type Preview = { value: unknown } | { absent: string };

/** `state` is that of a cell. */
export function previewOf(state: string, value: unknown): Preview {
  if (state === "exclusive") return { absent: "borrowed" };
  return state === "consumed" ? { absent: state } : { value };
}

/** The text for `String(subject)`. */
export function print(subject: Tagged, preview: Preview): string {
  const tag = subject[Symbol.toStringTag];
  if ("absent" in preview) return `${tag}(<${preview.absent}>)`;
  try {
    return `${tag}(${String(preview.value)})`;
  } catch {
    return `${tag}(<object>)`;
  }
}

/** A stand-in for the console to format, so that its own depth and cycle limits apply. */
export const inspect = (subject: Tagged, preview: Preview): unknown =>
  "absent" in preview ? print(subject, preview) : { [subject[Symbol.toStringTag]]: preview.value };

/** `JSON.stringify` calls only one `toJSON` per value, so a wrapper has to call the next. */
export function jsonOf(value: unknown, key?: string): unknown {
  const source = value as { toJSON?(key?: string): unknown } | undefined;
  return typeof source?.toJSON === "function" ? source.toJSON(key) : value;
}
