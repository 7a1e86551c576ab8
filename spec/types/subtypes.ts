/// <reference lib="dom" />
/// <reference lib="dom.iterable" />
import type { RefCell } from "cellguard";
import { exact } from "./expect.js";

class Stack extends Array<{ n: number }> {
  limit = 10;
  top(): number {
    return this.length;
  }
}
class Registry extends Map<string, number[]> {
  owner = { name: "" };
}
declare class Tally extends Map<string, number> {
  get(key: string): number;
}
class Tags extends Set<string> {
  sorted(): string[] {
    return [...this].sort();
  }
}

declare const cell: RefCell<{
  match: RegExpMatchArray;
  ids: number[] & { brand: "ids" };
  point: [number, string] & { brand: "point" };
  stack: Stack;
  params: URLSearchParams;
  url: URL;
  registry: Registry;
  tally: Tally;
  tags: Tags;
}>;

cell.with((view) => {
  exact<number | undefined>()(view.match.index);
  exact<string>()(view.match[0]);
  exact<"ids">()(view.ids.brand);
  exact<number[]>()(view.ids.map((id) => id + 1));
  exact<string>()(view.point[1]);
  exact<number>()(view.stack.limit + view.stack.top() + view.stack.length);
  exact<string[]>()(view.params.getAll("a"));
  exact<string | null>()(view.params.get("a"));
  view.url satisfies URL;
  view.params satisfies URLSearchParams;
  exact<string>()(view.registry.owner.name);
  exact<readonly number[] | undefined>()(view.registry.get("a"));
  exact<number>()(view.tally.get("a"));
  exact<string[]>()(view.tags.sorted());

  // @ts-expect-error: an array subtype is still read-only
  view.stack.push({ n: 1 });
  // @ts-expect-error: and so are its elements
  view.stack[0].n = 1;
  // @ts-expect-error: and what it adds
  view.stack.limit = 1;
  // @ts-expect-error: a subclass of Map
  view.registry.set("a", []);
  // @ts-expect-error: one with its own `get`
  view.tally.clear();
  // @ts-expect-error: a subclass of Set
  view.tags.add("a");
});
