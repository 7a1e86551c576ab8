/** Any typed array. */
export type TypedArray = ArrayBufferView & {
  readonly BYTES_PER_ELEMENT: number;
  readonly length: number;
};

type Primitive = string | number | bigint | boolean | symbol | null | undefined;
type Callable = ((...args: never) => unknown) | (abstract new (...args: never) => unknown);
/** Described by shape, so that these types compile without the DOM library. */
type DomNode = { readonly nodeType: number; cloneNode(): unknown };
/** Built-ins with no fields worth protecting, and every class of this package. */
type Opaque = Date | RegExp | { readonly [Symbol.toStringTag]: string };
/** Mapping a type drops its private members, and the result then no longer fits it. */
type PublicPart<T> = { [K in keyof T]: T[K] };

/**
 * `T` as a shared borrow sees it: objects, arrays, tuples, `Map`, `Set` and the elements of a typed
 * array are read-only at every depth. Functions, nested cells, DOM nodes and classes with private
 * members are left as they are.
 */
export type DeepReadonly<T> = unknown extends T
  ? T
  : T extends Primitive | Callable | DomNode
    ? T
    : T extends readonly unknown[]
      ? ReadonlyList<T>
      : PublicPart<T> extends T
        ? ReadonlyObject<T>
        : T;

// The array form is evaluated lazily, which is what lets a recursive JSON type through.
type ReadonlyList<T extends readonly unknown[]> = T[number][] extends T
  ? readonly DeepReadonly<T[number]>[]
  : { readonly [K in keyof T]: DeepReadonly<T[K]> };

// Maps, sets and typed arrays come first because they also match `Opaque`.
type ReadonlyObject<T> =
  T extends ReadonlyMap<infer K, infer V>
    ? ReadonlyMap<DeepReadonly<K>, DeepReadonly<V>>
    : T extends ReadonlySet<infer E>
      ? ReadonlySet<DeepReadonly<E>>
      : T extends TypedArray
        ? Readonly<T>
        : T extends Opaque
          ? T
          : { readonly [K in keyof T]: DeepReadonly<T[K]> };
