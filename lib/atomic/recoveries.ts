import { Word } from "./layout.js";

const MARKS = Word.slots - Word.recoveries;
const ID = (1 << 24) - 1;
const ONE_RECOVERY = 1 << 24;

const indexOf = (holder: number): number => Word.recoveries + (holder % MARKS);

/** Notes that `recover` has taken something from `holder`. */
export function markRecovered(words: Int32Array, holder: number): void {
  const index = indexOf(holder);
  Atomics.store(words, index, ((Atomics.load(words, index) & ~ID) + ONE_RECOVERY) | holder);
}

/**
 * Tells a holder that it was recovered, also if its number has since gone to another attachment,
 * which the lock alone would take for the same one. Numbers share marks, so a mark says whose it is.
 * The lock's own atomic steps order the reads, which are plain because every borrow makes two.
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

  /** Whether this holder has been recovered since `start`. */
  get fired(): boolean {
    const mark = this.#words[this.#index] as number;
    return mark !== this.#seen && (mark & ID) === this.#holder;
  }
}
