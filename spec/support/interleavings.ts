/*
 * Explores every interleaving of a few threads, running the real lock code one atomic step at a
 * time. A thread is its program and the results of its steps so far. To learn its next step, the
 * program is run again from the start on those results, and stopped when it asks for another.
 */
const dist = (path) => import(new URL(path, import.meta.resolve("cellguard")).href);
const [{ Lock }, { Word }, { Writes }] = await Promise.all(
  ["lock", "layout", "writes"].map((file) => dist(`atomic/${file}.js`)),
);

export { Word };
export const POISON = 1 << 28;
const WRITE = 1 << 24;
const SLOTS = 2;
const SIZE = Word.slots + SLOTS;
const AWAKE = 0;
const PAUSE = Symbol();
const STEPS = ["load", "compareExchange", "store", "add", "notify", "wait"];

let nextId = 0;

/**
 * A thread between two steps. Different pasts come together in `known`, by `key`, which stands for
 * all that the lock's code remembers: where it is, its slot, and the words that it last saw.
 */
class Point {
  id = nextId++;
  key = "end";
  successors = new Map();

  constructor(program, holder, results = [], known = new Map()) {
    Object.assign(this, { program, holder, results, known });
    let [at, slot, place, word, metWriter, holds] = [0, 0, "start", 0, false, undefined];
    const step = (name) => (_, index, a, b) => {
      if (at === results.length) {
        const calls = new Error().stack.match(/(lock|writes)\.[jt]s:\d+:\d+/g);
        const swaps = index === Word.lock && name === "compareExchange";
        this.key = [place, calls, slot, metWriter, swaps || word, index, a, b].join();
        Object.assign(this, { holds, step: { name, index, a, b } });
        throw PAUSE;
      }
      const result = results[at++];
      // What is held is given up by the first step of the release.
      holds = undefined;
      if (name === "compareExchange" && index >= Word.slots && result === a)
        slot = b > a ? index : 0;
      if (index === Word.lock) word = result;
      metWriter ||= (word & (WRITE | POISON)) !== 0;
      return result;
    };
    /** Names a place between two calls of the lock. Says whether the last call met a writer. */
    const mark = (name, held?) => {
      const met = metWriter;
      [place, holds, word, metWriter] = [name, held, 0, false];
      return met;
    };
    const real = Atomics;
    globalThis.Atomics = Object.fromEntries(STEPS.map((name) => [name, step(name)]));
    try {
      // `Writes` also makes plain reads and writes, and each of those is a step too.
      const words = new Proxy([], {
        get: (_, index) => Atomics.load(null, Number(index)),
        set: (_, index, value) => Atomics.store(null, Number(index), value) !== undefined,
      });
      program(new Lock(new Int32Array(SIZE), holder), mark, new Writes(words));
    } catch (error) {
      if (error !== PAUSE) throw error;
    } finally {
      globalThis.Atomics = real;
    }
  }

  after(result) {
    if (!this.successors.has(result)) {
      const next = new Point(this.program, this.holder, [...this.results, result], this.known);
      if (!this.known.has(next.key)) this.known.set(next.key, next);
      this.successors.set(result, this.known.get(next.key));
    }
    return this.successors.get(result);
  }
}

/** The state after thread `who` takes its next step. `asleep` has the word that each thread sleeps on. */
function advance(state, who) {
  const { name, index, a, b } = state.threads[who].step;
  const next = { ...state, memory: [...state.memory], threads: [...state.threads] };
  const old = next.memory[index];
  if (name === "compareExchange" && old === a) next.memory[index] = b;
  if (name === "store") next.memory[index] = a;
  if (name === "add") next.memory[index] += a;
  if (name === "notify") next.asleep = state.asleep.map((word) => (word === index ? AWAKE : word));
  // No sleep times out here, so a lost wake-up shows as a thread that never ends.
  if (name === "wait" && old === a) next.asleep = state.asleep.with(who, index);
  next.threads[who] = next.threads[who].after(
    ["notify", "wait", "store", "add"].includes(name) ? 0 : old,
  );
  return next;
}

/**
 * Calls `check` on every state that `programs` can reach, and returns how many there are. The first
 * thread may die before any step and be followed by `heirs[0]`, which may die likewise, and so on.
 */
export function explore({ programs, holders = [1, 2, 3], heirs = [], word = 0 }, check) {
  const successors = heirs.map((heir, at) => new Point(heir, 10 + at));
  const threads = programs.map((program, at) => new Point(program, holders[at]));
  const stack = [
    {
      memory: Array(SIZE).fill(0).with(Word.lock, word),
      threads,
      asleep: threads.map(() => AWAKE),
      deaths: 0,
      diedWriting: false,
    },
  ];
  const visited = new Set();
  for (let state = stack.pop(); state; state = stack.pop()) {
    const { memory, asleep, deaths, diedWriting } = state;
    const key = [
      memory[Word.lock],
      memory[Word.slotsUsed],
      memory.slice(Word.head, Word.watched + 1),
      memory.slice(Word.slots),
      asleep,
      diedWriting,
      state.threads.map(({ id }) => id),
    ].join();
    if (visited.has(key)) continue;
    visited.add(key);

    const runnable = [...threads.keys()].filter(
      (who) => state.threads[who].step && asleep[who] === AWAKE,
    );
    check(state, runnable.length === 0);
    for (const who of runnable) stack.push(advance(state, who));
    if (successors[deaths] && state.threads[0].step) {
      stack.push({
        memory,
        threads: state.threads.with(0, successors[deaths]),
        asleep: asleep.with(0, AWAKE),
        deaths: deaths + 1,
        diedWriting: diedWriting || (memory[Word.lock] & (WRITE | 0xff)) === (WRITE | 1),
      });
    }
  }
  return visited.size;
}
