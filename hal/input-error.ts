/** A board, option or file that cannot be used. The message names the cause and the cure. */
export class InputError extends Error {
  override name = "InputError";
}
