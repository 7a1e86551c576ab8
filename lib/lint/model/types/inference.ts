import type { Class, Fn, Node, SourceCode } from "../../syntax/nodes.js";
import type { Outline } from "../../syntax/outline.js";
import type { Variables } from "../../syntax/variables.js";
import type { Changes } from "../changes.js";
import type { Classes } from "../classes.js";
import type { Imports } from "../imports.js";
import type { ClassType, Type } from "./type.js";

/** What is known of a file before any type is. */
export interface Declarations {
  readonly source: SourceCode;
  readonly outline: Outline;
  readonly variables: Variables;
  readonly imports: Imports;
  readonly classes: Classes;
  readonly changes: Changes;
}

/** Expressions, declarations and annotations refer to each other, so they ask each other through this. */
export interface Inference extends Declarations {
  /** The type of an expression. */
  of(node: Node | null | undefined): Type | undefined;
  /** The type of the variable or the pattern that `node` declares. */
  ofBinding(node: Node): Type | undefined;
  /** The type that a JSDoc `@typedef` gives to `name`. */
  ofTypedef(name: string): Type | undefined;
  ofClass(node: Class, is: ClassType["is"]): Type | undefined;
  /** What a call of `fn` gives. */
  resultOf(fn: Fn): Type | undefined;
  /** The arguments of each call of `fn` in the file. */
  argumentsOf(fn: Fn): Node[][];
}
