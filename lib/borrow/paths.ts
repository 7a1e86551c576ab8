/** `path` extended by one key, as it would be written in code: `users[2].name`. */
export function pathTo(path: string, key: PropertyKey): string {
  if (typeof key !== "string" || /^(0|[1-9]\d*)$/.test(key)) return `${path}[${String(key)}]`;
  if (!/^[A-Za-z_$][\w$]*$/.test(key)) return `${path}[${JSON.stringify(key)}]`;
  return path ? `${path}.${key}` : key;
}
