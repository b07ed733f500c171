// Textbook exercises, for `kmemu solve` and the live page. Nothing here needs Node.
export { Exercise, type Step } from "./exercise.js";
export { atLine, type Line, LineError, parseExercise, parseLine } from "./language.js";
export type { Block, Totals } from "./layout.js";
export { type ExerciseOptions, exerciseAllocators } from "./setup.js";
