/*
 * Each value has one entry, from the request that loads it until its disposer has finished.
 *
 *   queued ──> loading ──> in use <──> idle ──────> closing ──> gone
 *                 │          ├──> draining ────────────┤
 *                 │          ├──> retired ─────────────┤
 *                 │          └──> replaced ────────────┤
 *                 └──> abandoned ──> late ─────────────┘
 *
 * A value is *stored* while it is idle, in use or draining, and *open* in every state but the first
 * and the last. `set` starts an entry as idle. A load that was overtaken goes from loading to
 * retired. A load that fails, and a value that has no disposer, go straight to gone.
 * Under `onePerKey`, a value is "ready to close" just before it is closing.
 *
 * `loads.ts` makes the moves of a load, and `table.ts` those of a value until no one uses it any
 * longer. `exits.ts` then makes it closing, and `disposals.ts` calls its disposer.
 */
import type { Guard } from "../guards/guard.js";
import type { Link } from "../waiting/list.js";
import type { Wait } from "../waiting/wait.js";
import type { Deadline } from "./expiry.js";
import type { DisposeReason } from "./options.js";
import type { Usage } from "./usage.js";

export type UsageOf<K, V> = Usage<Entry<K, V>>;

/** Each state carries its own data, so that an idle entry pays for none of the others'. */
export type State<K, V> =
  /** The load waits for a place, or for an earlier value of its key to go. */
  | { readonly name: "queued"; readonly usage: UsageOf<K, V> }
  /** `load` runs, and someone waits for it. A later load has a higher `serial`. */
  | { readonly name: "loading"; readonly usage: UsageOf<K, V>; readonly serial: number }
  /** `load` runs, but its callers have given up or it has run out of time. */
  | { readonly name: "abandoned"; readonly usage?: undefined; readonly serial: number }
  /** The result of an abandoned load. It stays open while a newer load could return it too. */
  | { readonly name: "late"; readonly usage?: undefined }
  /** Only these are evicted. It has a usage only under diagnostics, whose audit needs its counter. */
  | { readonly name: "idle"; readonly usage: UsageOf<K, V> | undefined }
  /** Borrowed or waited for. */
  | { readonly name: "in use"; readonly usage: UsageOf<K, V> }
  /** In use, but new async requests are held back so that another key can have its place. */
  | {
      readonly name: "draining";
      readonly usage: UsageOf<K, V>;
      readonly heldBack: UsageOf<K, V>;
      holdBack(exclusive: boolean, wait: Wait | undefined): Guard | Promise<Guard>;
    }
  /** Out of the cache, but still in use. */
  | { readonly name: "retired"; readonly usage: UsageOf<K, V>; reason: DisposeReason }
  /** A writer assigned another value. `usage` is that writer's, which may still touch this one. */
  | { readonly name: "replaced"; readonly usage: UsageOf<K, V> }
  /** Under `onePerKey`: no longer in use, but an older value of its key must close first. */
  | { readonly name: "ready to close"; readonly usage?: undefined; readonly closing: Closing }
  | Closing
  | { readonly name: "gone"; readonly usage?: undefined };

/** The disposer is about to be called, or has not finished. */
export interface Closing {
  readonly name: "closing";
  readonly usage?: undefined;
  readonly reason: DisposeReason;
  /** What led to this close. */
  readonly chain: Chain;
  /** The `chain` of any close that this one's disposer causes. */
  nextChain: Chain;
}

/** How many disposers in a row have stored their values again. `loops.ts` keeps count. */
export interface Chain {
  rounds: number;
}

export const IDLE = { name: "idle", usage: undefined } as const;
export const GONE = { name: "gone", usage: undefined } as const;

/** This is a class because V8 may allocate an object literal in old space, which costs twice as much. */
export class Entry<K, V> implements Link<Entry<K, V>> {
  older: Entry<K, V> | undefined;
  newer: Entry<K, V> | undefined;

  // These are only declared, so that an entry has a field only if its cache uses that option.
  declare weight: number;
  /** When its `ttl` ends. */
  declare deadline: Deadline<Entry<K, V>> | undefined;
  /** The `ttl` that was given to `set`. */
  declare ownTtl: number | undefined;
  /** When it will have been idle for too long. */
  declare idleUntil: number;
  /** When it will be due for a refresh. */
  declare freshUntil: number;

  constructor(
    readonly key: K,
    public value: V,
    public state: State<K, V>,
  ) {}
}

export const isStored = ({ state: { name } }: Entry<unknown, unknown>): boolean =>
  name === "idle" || name === "in use" || name === "draining";

/** As a `Map` compares them: `NaN` is itself, and 0 is -0. */
export const sameKey = (a: unknown, b: unknown): boolean => a === b || Object.is(a, b);
