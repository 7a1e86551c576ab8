import { Word } from "./layout.js";

const MARKS = Word.slots - Word.recoveries;
const ID = (1 << 24) - 1;
const ONE_RECOVERY = 1 << 24;

const indexOf = (holder: number): number => Word.recoveries + (holder % MARKS);

/** Notes that `recover` has freed a borrow of the thread numbered `holder`. */
export function markRecovered(words: Int32Array, holder: number): void {
  const index = indexOf(holder);
  Atomics.store(words, index, ((Atomics.load(words, index) & ~ID) + ONE_RECOVERY) | holder);
}

/**
 * Tells an attachment that its borrow was recovered. The lock cannot always do so: if another attachment
 * has since taken the lock under the same number, the lock word looks just as it did before.
 *
 * Each recovery changes a word, the "mark". Several numbers share one mark, so it also records which of
 * them was recovered. The reads are plain ones, because every borrow makes two, and the lock's own atomic
 * steps put them in order.
 */
export class RecoveryWatch {
  readonly #words: Int32Array;
  readonly #holder: number;
  readonly #index: number;
  #seen = 0;

  constructor(words: Int32Array, holder: number) {
    this.#words = words;
    this.#holder = holder;
    this.#index = indexOf(holder);
  }

  start(): void {
    this.#seen = this.#words[this.#index] as number;
  }

  /** Whether this thread's number has been recovered since `start`. */
  get fired(): boolean {
    const mark = this.#words[this.#index] as number;
    return mark !== this.#seen && (mark & ID) === this.#holder;
  }
}
