import type { Node } from "../../syntax/nodes.js";
import { elementsName, variableName } from "../changes.js";

/** A node is a root: the declaration of a variable, or what gives `this` its meaning. */
export type Part = Node | string;

const nameOf = (part: Part): string => (typeof part === "string" ? part : variableName(part));

/**
 * What an expression names, such as `this.#locks[id]`. Two with the same `text` name the same thing,
 * unless one of their `names` has changed in between.
 */
export class Path {
  readonly parts: readonly Part[];
  readonly text: string;
  /** Where in the file it was read. That is before its use if a variable stands for it. */
  readonly readAt: number;

  constructor(parts: readonly Part[], readAt = Infinity) {
    this.parts = parts;
    this.text = parts.map(nameOf).join("");
    this.readAt = readAt;
  }

  /** The variables, members and collections that it goes through, as `Changes` names them. */
  get names(): string[] {
    const names = this.parts.map(nameOf);
    return names.map((name, at) => (name === "[" ? elementsName(String(names[at - 1])) : name));
  }

  get isElement(): boolean {
    return this.parts.at(-1) === "]";
  }
}

/** Recursion down a list would make longer and longer paths. */
const LONGEST = 16;

/** The pieces in a row, if each is known. */
export function joinPath(...pieces: (Path | Part | undefined)[]): Path | undefined {
  const parts: Part[] = [];
  let readAt = Infinity;
  for (const piece of pieces) {
    if (piece === undefined) return undefined;
    parts.push(...(piece instanceof Path ? piece.parts : [piece]));
    if (piece instanceof Path) readAt = Math.min(readAt, piece.readAt);
  }
  return parts.length > LONGEST ? undefined : new Path(parts, readAt);
}

export const elementPath = (
  collection: Path | undefined,
  key: Path | undefined,
): Path | undefined => joinPath(collection, "[", key, "]");
