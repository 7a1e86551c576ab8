export function randomWords(count: number): Int32Array {
  const words = Int32Array.from({ length: count }, () => Math.random() * 2 ** 32);
  // Tests often fix `Math.random`, so it serves only where there is nothing better.
  return typeof crypto === "undefined" ? words : crypto.getRandomValues(words);
}
