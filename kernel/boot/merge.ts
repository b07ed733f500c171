type Merged<Groups> = Groups extends [infer First, ...infer Rest] ? First & Merged<Rest> : unknown;

/**
 * Makes a function that merges groups of calls into one object. It must be given the same names each time.
 *
 * V8 turns an object that grows to hundreds of properties into a hash table, which is slow to build and to call
 * through. So the names are gathered once, and each boot fills in a copy, which has a fixed shape from the start.
 * Symbols count as names: adding even one afterwards can make the copy a hash table after all.
 */
export function callMerger(): <Groups extends object[]>(...groups: Groups) => Merged<Groups> {
  let blank: object | undefined;
  return (...groups) => {
    blank ??= { ...Object.fromEntries(groups.flatMap(Reflect.ownKeys).map((name) => [name, null])) };
    return Object.assign({ ...blank }, ...groups);
  };
}
