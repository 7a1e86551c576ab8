type Equal<A, B> =
  (<X>() => X extends A ? 1 : 2) extends <X>() => X extends B ? 1 : 2 ? true : false;

/** `exact<string>()(value)` compiles only if `value` is of that very type: not `any`, nor narrower. */
export declare function exact<Expected>(): <Actual>(
  value: Actual,
  ...mismatch: Equal<Expected, Actual> extends true ? [] : [expected: Expected, actual: Actual]
) => void;
