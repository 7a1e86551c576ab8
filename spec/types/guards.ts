import { type FixedRefMut, Ref, RefCell, RefMut } from "cellguard";
import { enableDiagnostics, type Holder, liveBorrows } from "cellguard/debug";
import { exact } from "./expect.js";

type User = { name: string; age: number; nick?: string; tags: string[] };
declare const user: RefCell<User>;
const read = () => user.borrow();
const write = () => user.borrowMut();

exact<Ref<string>>()(read().map("name"));
exact<Ref<readonly string[]>>()(read().map((it) => it.tags));
exact<RefMut<number>>()(write().map("age"));
exact<FixedRefMut<string[]>>()(write().map((it) => it.tags));
exact<RefMut<number>>()(
  write()
    .map((it) => it.tags)
    .map("length"),
);
exact<RefMut<number>>()(
  write().map(
    (it) => it.age,
    (it, age) => Object.assign(it, { age }),
  ),
);
exact<RefMut<string> | undefined>()(write().filterMap("nick"));
exact<RefMut<string> | undefined>()(write().map("nick").transpose());
exact<Ref<string> | undefined>()(read().filterMap((it) => it.nick));
exact<FixedRefMut<string[]>>()(write().map("tags").slice(1));
exact<Ref<string>>()(read().map("name").splitAt(1)[0]);
exact<RefMut<User> | undefined>()(read().flatMap((it) => (it.age ? write() : undefined)));
exact<FixedRefMut<number>>()(RefMut.of(1));
exact<Ref<string>>()(Ref.of(...read().map("name").intoSplit()));

// @ts-expect-error: a function projection cannot write back
write().map((it) => it.age).value = 1;
const fixed = write().map((it) => it.age);
// @ts-expect-error: nor can it after a move
fixed.move().value = 1;
// @ts-expect-error: nor can it pass for a guard that does
export const assignable: RefMut<number> = write().map((it) => it.age);
// @ts-expect-error: a writer has no clone
write().clone();
// @ts-expect-error: a reader takes no setter
read().map(
  (it) => it.age,
  () => {},
);
// @ts-expect-error: there is no such key
read().map("missing");
// @ts-expect-error: a number has no slices
read().map("age").slice(0);
// @ts-expect-error: a string has no mutable ones
write().map("name").slice(0);
// @ts-expect-error: guards come from cells
new Ref(1);

export function scopes(unknown: unknown): void {
  using _diagnostics = enableDiagnostics();
  exact<Holder[]>()(liveBorrows(new RefCell(1)));

  using byKey = write().mapSplit("name", "age");
  const [name, age] = byKey;
  exact<RefMut<string>>()(name);
  exact<RefMut<number>>()(age);
  using byFunction = write().mapSplit((it) => [it.tags, it.age]);
  exact<FixedRefMut<number>>()(byFunction[1]);
  using many = read().mapSplit((it) => it.tags);
  for (const tag of many) exact<Ref<string>>()(tag);

  using attempt = write().tryMap("nick");
  if (attempt.ok) exact<RefMut<string>>()(attempt.guard);
  else exact<RefMut<User>>()(attempt.guard);

  using _maybe = user.tryBorrow();
  if (unknown instanceof RefMut) exact<RefMut<unknown>>()(unknown);
}
