/**
 * Puts `wrap(original)` in place of one object's method. Its class is untouched, so a kernel that is not being
 * recorded runs none of the recorder's code.
 */
export function intercept<Target extends object, Name extends keyof Target>(
  target: Target,
  name: Name,
  wrap: (original: Target[Name]) => Target[Name],
): void {
  const method = target[name] as (...args: unknown[]) => unknown;
  target[name] = wrap(method.bind(target) as Target[Name]);
}
