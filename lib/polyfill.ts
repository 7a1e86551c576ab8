/// <reference lib="esnext.disposable" preserve="true" />

// The same keys that the package falls back on, so it does not matter which of the two loads first.
for (const name of ["dispose", "asyncDispose"]) {
  if (!(name in Symbol))
    Object.defineProperty(Symbol, name, { value: Symbol.for(`Symbol.${name}`) });
}

export {};
