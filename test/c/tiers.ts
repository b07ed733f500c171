import { onTestFinished } from "vitest";
import { Piece } from "../../c/check/translate/hot-code.js";

const USUAL_COST = Piece.translationCost;

/** For the rest of this test, code that is compiled from now on is never "translated", or is so at first sight. */
export function useTier(tier) {
  Piece.translationCost = tier === "translated" ? 0 : Number.POSITIVE_INFINITY;
  onTestFinished(() => {
    Piece.translationCost = USUAL_COST;
  });
}
