/**
 * Gives the instances of a class a `label` that `read` supplies.
 *
 * A subclass may assign a `label` of its own, and a lone getter would make that throw. So an assignment
 * makes an ordinary property of that instance, just as it would if the class had no such member.
 */
export function defineLabel<Cell>(prototype: Cell, read: (cell: Cell) => string | undefined): void {
  Object.defineProperty(prototype, "label", {
    configurable: true,
    get(this: Cell) {
      return read(this);
    },
    set(this: Cell, value: unknown) {
      const property = { value, writable: true, enumerable: true, configurable: true };
      Object.defineProperty(this, "label", property);
    },
  });
}
