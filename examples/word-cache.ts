// Memoises work on the words of some text: `npm start`, or `npm start -- FILE…`.
import { readdirSync, readFileSync } from "node:fs";
import { resolve } from "node:path";
import { BorrowError } from "cellguard";
import { LruCache } from "./lru-cache.js";

function read(file: string): string {
  try {
    return readFileSync(file, "utf8");
  } catch (error) {
    console.error(`Cannot read ${file}: ${(error as Error).message.replace(/^\w+: |,.*/g, "")}.`);
    process.exit(1);
  }
}

const countSyllables = (word: string): number =>
  word.replace(/(?<=[^l])e$/, "").match(/[aeiouy]+/g)?.length ?? 1;

// npm runs scripts from the top of the package, and says in INIT_CWD where it was called.
const given = process.argv.slice(2).map((file) => resolve(process.env.INIT_CWD ?? "", file));
const files =
  given.length > 0
    ? given
    : [
        "README.md",
        ...readdirSync("docs")
          .filter((file) => file.endsWith(".md"))
          .map((file) => `docs/${file}`),
      ];
const words = files.flatMap(
  (file) =>
    read(file)
      .toLowerCase()
      .match(/\p{L}+/gu) ?? [],
);

const cache = new LruCache<string, number>(256);
let misses = 0;
let syllables = 0;
for (const word of words) {
  let count = cache.get(word);
  if (count === undefined) {
    count = countSyllables(word);
    cache.set(word, count);
    misses++;
  }
  syllables += count;
}
console.log(`${words.length} words, about ${syllables} syllables`);
console.log(`${words.length - misses} hits, ${misses} misses, ${cache.size} keys cached`);

// On a bare Map this loop never ends: each get moves its key to the end, to be visited again.
let visits = 0;
for (const word of cache.keys()) {
  cache.get(word);
  visits++;
}
console.log(`\nA get on each key while iterating: ${visits} visits to ${cache.size} keys`);

let deferred = 0;
for (const word of cache.keys()) {
  if (word.length < 4 && !cache.invalidate(word)) deferred++;
}
console.log(
  `Invalidating short words while iterating: ${deferred} deferred, ${cache.size} keys left`,
);

try {
  for (const _ of cache.keys()) cache.clear();
} catch (error) {
  if (!(error instanceof BorrowError)) throw error;
  console.log(`\nClearing while iterating is a conflict, ${error.code}:\n${error.message}`);
}
