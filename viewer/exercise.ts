// An exercise that is recorded as it is worked, which gives each step its reason and its picture.
import { Exercise, type ExerciseOptions, type Line, type Step } from "../harness/exercise/index.js";
import type { ViewerData } from "./data.js";
import { explainTranslation } from "./record/translation-why.js";
import { type Recorder, startRecorder } from "./recorder.js";

export type ExplainedStep = Step & { readonly why: readonly string[] };

export class RecordedExercise {
  readonly exercise: Exercise;
  private readonly recorder: Recorder;

  /** The reasons keep the units that the holes and `options.lines` use. */
  constructor(options: ExerciseOptions) {
    this.exercise = new Exercise(options);
    const { subject, title, origin, units } = this.exercise;
    this.recorder = startRecorder(subject, { title, stacks: false }, { origin, ...units.style });
  }

  /** As `Exercise.apply`. Each line is one step of the recording. */
  apply(given: Line): ExplainedStep {
    const { exercise, recorder } = this;
    const stepsBefore = recorder.stepCount();
    const step = exercise.apply(given);
    const { line, translation, address } = step;
    const isRecorded = recorder.stepCount() > stepsBefore;
    const ownWhy =
      translation === undefined
        ? step.why
        : [...explainTranslation(translation.record, translation.write), ...(step.why ?? [])];
    const why = ownWhy ?? (isRecorded ? recorder.why() : []);
    // A step that has a translation words that itself.
    if (!isRecorded) recorder.addStep(line.text, [step.answer, ...(step.why ?? [])]);
    recorder.label({ text: line.text, translation: translation?.record });
    if (line.type === "allocate" || line.type === "resize") {
      if (address === null) recorder.label({ result: "no block" });
      else recorder.label({ name: step.name, asked: line.size.value, result: exercise.units.address(address) });
    }
    if (translation !== undefined) recorder.label({ result: address === null ? "fault" : translation.write(address) });
    return { ...step, why };
  }

  /** With step 0. */
  stepCount(): number {
    return this.recorder.stepCount();
  }

  data(): ViewerData {
    return this.recorder.data();
  }
}
