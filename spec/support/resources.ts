export const dispose = Symbol.dispose ?? Symbol.for("Symbol.dispose");
export const asyncDispose = Symbol.asyncDispose ?? Symbol.for("Symbol.asyncDispose");

/** Makes disposables that write their names to `log`, and then throw `error` if given one. */
export function resources() {
  const log = [];
  const end = (name, error) => {
    log.push(name);
    if (error) throw error;
  };
  return {
    log,
    sync: (name, error?) => ({ name, [dispose]: () => end(name, error) }),
    async: (name, error?) => ({
      name,
      async [asyncDispose]() {
        await null;
        end(name, error);
      },
    }),
  };
}
