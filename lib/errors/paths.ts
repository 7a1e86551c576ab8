import { literal, shorten } from "./describe.js";

/** `path` extended by one key, as it would be written in code: `users[2].name`. */
export function pathTo(path: string, key: PropertyKey): string {
  const text = shorten(String(key));
  if (typeof key !== "string" || /^(0|[1-9]\d*)$/.test(key)) return `${path}[${text}]`;
  if (!/^[A-Za-z_$][\w$]*$/.test(key)) return `${path}[${literal(key)}]`;
  return path ? `${path}.${text}` : text;
}
