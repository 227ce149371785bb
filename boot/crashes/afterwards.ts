/** Following an action that may or may not be asynchronous. */

/** Calls `end` once the action has returned, thrown or settled. Only a promise makes the result one. */
export function afterwards<Result>(
  action: () => unknown,
  end: (failure?: { readonly error: unknown }) => Result,
): Result | Promise<Result> {
  let result: unknown;
  try {
    result = action();
  } catch (error) {
    return end({ error });
  }
  if (!isPromise(result)) return end();
  return result.then(
    () => end(),
    (error: unknown) => end({ error }),
  );
}

/** Not `instanceof`, which fails across the realms that test runners make. */
function isPromise(value: unknown): value is Promise<unknown> {
  return typeof (value as Partial<Promise<unknown>> | undefined)?.then === 'function';
}
