import { badArgument, labelFrom } from "../borrow/arguments.js";
import { describe, isObject, literal } from "../borrow/describe.js";
import type { CellOptions } from "../cells/base-cell.js";
import { Guard } from "../guards/guard.js";
import { type Creation, create, type SelfCell, tryCreate } from "./self-cell.js";
import { checkBuilder, type Shape, type Step, Structure, untyped } from "./structure.js";
import { runAsync, runSync } from "./teardown.js";

type Fields = Record<string, unknown>;

/** `Base` with one more property, flattened so that editors show it as one object. */
type With<Base, Name extends string, Value> = {
  [Key in keyof Base | Name]: Key extends keyof Base ? Base[Key] : Value;
} & {};

/** Only a name that is not taken yet. */
type Fresh<Name extends string, Scope> = Name extends keyof Scope ? never : Name;

/** The synchronous forms cannot be called once a builder returns a promise. */
type SyncOnly<Async extends boolean> = true extends Async ? never : unknown;

/**
 * A reusable recipe for fields that depend on the heads and on each other. Each method returns a
 * new definition. `Scope` is what the next builder sees, and `Public` what the cell lends.
 */
export interface SelfDefinition<
  Heads,
  Scope = Heads,
  Public = object,
  Async extends boolean = false,
> {
  /** Adds a field, built from the heads and the earlier fields. */
  field<Name extends string, Value>(
    name: Fresh<Name, Scope>,
    build: (scope: Readonly<Scope>) => Value,
  ): SelfDefinition<
    Heads,
    With<Scope, Name, Awaited<Value>>,
    With<Public, Name, Awaited<Value>>,
    Async | IsPromise<Value>
  >;
  /** Adds a field that later builders see, and that is disposed with the rest, but is not lent. */
  privateField<Name extends string, Value>(
    name: Fresh<Name, Scope>,
    build: (scope: Readonly<Scope>) => Value,
  ): SelfDefinition<Heads, With<Scope, Name, Awaited<Value>>, Public, Async | IsPromise<Value>>;
  /** Builds the fields in order. If one throws, the earlier ones and the heads are disposed. */
  build(this: SyncOnly<Async>, heads: Heads, options?: CellOptions): SelfCell<Heads, Public>;
  /** Like `build`, but after a failure the heads come back as `owner`, not disposed. */
  tryBuild(this: SyncOnly<Async>, heads: Heads, options?: CellOptions): Creation<Heads, Public>;
  /** Like `build`, but awaits each field. */
  buildAsync(heads: Heads, options?: CellOptions): Promise<SelfCell<Heads, Public>>;
  /** Like `tryBuild`, but awaits each field. */
  tryBuildAsync(heads: Heads, options?: CellOptions): Promise<Creation<Heads, Public>>;
}

type IsPromise<Value> = 0 extends 1 & Value
  ? false
  : Value extends PromiseLike<unknown>
    ? true
    : false;

interface Field {
  name: string;
  build(scope: Fields): unknown;
  isPublic: boolean;
}

/** Each head and each field is owned on its own. */
const BY_NAME: Shape = {
  adopt(heads, call) {
    if (!isObject(heads)) throw badArgument(call, "an object of heads", describe(heads));
    const entries = Object.entries(heads);
    const guards = new Set(entries.map(([, head]) => head).filter((head) => head instanceof Guard));
    // An ended guard throws here, before any other has been moved out of the caller's reach.
    for (const guard of guards) void guard.value;
    const moved = new Map<unknown, Guard>([...guards].map((guard) => [guard, guard.move()]));
    return Object.fromEntries(entries.map(([name, head]) => [name, moved.get(head) ?? head]));
  },
  parts: (whole) => Object.values(whole ?? {}),
};

function plan(
  call: string,
  fields: Field[],
  heads: Fields,
  async: boolean,
  options?: CellOptions,
): Structure {
  for (const { name, build } of fields) {
    checkBuilder(call, build, async);
    if (Object.hasOwn(Object(heads), name)) {
      throw badArgument(
        call,
        "heads and fields to have different names",
        `${literal(name)} for both`,
      );
    }
  }
  const lent = fields.filter(({ isPublic }) => isPublic);
  const steps: Step[] = [
    ...fields.map(
      ({ name, build }): Step => ({
        build: untyped((earlier: Fields, owner: Fields) => build({ ...owner, ...earlier })),
        merge: untyped((made: unknown, earlier: Fields) => ({ ...earlier, [name]: made })),
      }),
    ),
    {
      build: untyped((all: Fields) =>
        Object.fromEntries(lent.map(({ name }) => [name, all[name]])),
      ),
    },
  ];
  return new Structure(call, heads, steps, BY_NAME, labelFrom(call, options));
}

function define(fields: Field[]): unknown {
  const add = (isPublic: boolean) => (name: string, build: Field["build"]) => {
    const call = isPublic ? "field" : "privateField";
    if (typeof name !== "string" || fields.some((field) => field.name === name)) {
      throw badArgument(call, "a field name that is not taken", describe(name));
    }
    checkBuilder(call, build, true);
    return define([...fields, { name, build, isPublic }]);
  };
  return {
    field: add(true),
    privateField: add(false),
    build: (heads: Fields, options?: CellOptions) =>
      runSync(create(plan("build", fields, heads, false, options), false)),
    tryBuild: (heads: Fields, options?: CellOptions) =>
      runSync(tryCreate(plan("tryBuild", fields, heads, false, options), false)),
    buildAsync: async (heads: Fields, options?: CellOptions) =>
      runAsync(create(plan("buildAsync", fields, heads, true, options), true)),
    tryBuildAsync: async (heads: Fields, options?: CellOptions) =>
      runAsync(tryCreate(plan("tryBuildAsync", fields, heads, true, options), true)),
  };
}

/**
 * Starts the definition of a `SelfCell` with many dependent fields. They are torn down in reverse.
 *
 * @example
 * const Parsed = selfReferencing<{ source: string }>()
 *   .privateField("tokens", ({ source }) => tokenise(source))
 *   .field("tree", ({ tokens }) => parse(tokens));
 * using parsed = Parsed.build({ source: "1 + 2" });
 */
export function selfReferencing<Heads extends object>(): SelfDefinition<Heads> {
  return define([]) as SelfDefinition<Heads>;
}
