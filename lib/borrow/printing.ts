/** The method that `console.log` looks for in Node, Bun and Deno. */
export const inspectKey: unique symbol = Symbol.for("nodejs.util.inspect.custom");

type Tagged = { readonly [Symbol.toStringTag]: string };

/** The text for `String(subject)`. `absence` says why there is no value to show. */
export const print = (subject: Tagged, value: unknown, absence?: string | false): string => {
  try {
    return `${subject[Symbol.toStringTag]}(${absence ? `<${absence}>` : String(value)})`;
  } catch {
    return print(subject, value, "object");
  }
};

/** A stand-in for the console to format, so that its own depth and cycle limits apply. */
export const inspect = (subject: Tagged, value: unknown, absence?: string | false): unknown =>
  absence ? print(subject, value, absence) : { [subject[Symbol.toStringTag]]: value };

/** `JSON.stringify` calls only one `toJSON` per value, so a wrapper has to call the next. */
export const jsonOf = (value: unknown, key?: string): unknown => {
  const source = value as { toJSON?(key?: string): unknown } | undefined;
  return typeof source?.toJSON === "function" ? source.toJSON(key) : value;
};
