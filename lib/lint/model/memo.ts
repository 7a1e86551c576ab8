/** How many questions may wait for each other's answers. It keeps a long chain of calls off the stack. */
const DEEPEST = 120;

let depth = 0;

/** Answers each question once. One that leads back to itself, or too deep, gets `undefined`. */
export class Memo<Key, Value> {
  readonly #answer: (key: Key) => Value | undefined;
  readonly #answers = new Map<Key, Value | undefined>();

  constructor(answer: (key: Key) => Value | undefined) {
    this.#answer = answer;
  }

  get(key: Key): Value | undefined {
    if (this.#answers.has(key) || depth >= DEEPEST) return this.#answers.get(key);
    this.#answers.set(key, undefined);
    depth++;
    try {
      const value = this.#answer(key);
      this.#answers.set(key, value);
      return value;
    } finally {
      depth--;
    }
  }
}

/** A value that is worked out when it is first asked for. */
export type Lazy<Value> = () => Value | undefined;

export function lazy<Value>(answer: Lazy<Value>): Lazy<Value> {
  let memo: Memo<void, Value> | undefined;
  return () => {
    memo ??= new Memo(answer);
    return memo.get();
  };
}
