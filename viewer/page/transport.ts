import { formatCount } from "../text.js";
import { callText } from "./call-list.js";
import { button, element, fill, withAttributes } from "./dom.js";
import { type Player, SPEEDS } from "./player.js";
import type { Panel, View } from "./view.js";

/** The timeline's controls, with the present call and why it gave its answer. */
export function transportPanel(view: View, player: Player): Panel {
  const { sites, reports } = view.data;
  const control = (label: string, text: string, onPress: () => void): HTMLElement =>
    withAttributes(button(".control", onPress, text), { "aria-label": label, title: label });
  const play = button(".control.play", () => player.toggle());
  const slider = withAttributes(document.createElement("input"), {
    type: "range",
    max: String(view.lastStep),
    "aria-label": "Step",
  });
  slider.addEventListener("input", () => view.seek(slider.valueAsNumber));
  const marks = [...new Set(reports.map(({ step }) => Math.round((1000 * step) / view.lastStep) / 10))].map((share) => {
    const mark = element("span.failed", "▲");
    mark.style.left = `${share}%`;
    return mark;
  });

  const speed = withAttributes(document.createElement("select"), { "aria-label": "Steps a second" });
  speed.append(
    ...SPEEDS.map((rate) => new Option(`${formatCount(rate)}/s`, String(rate), false, rate === player.speed)),
  );
  speed.addEventListener("change", () => {
    player.speed = Number(speed.value);
  });

  const position = element("span.position");
  const now = withAttributes(element("div"), { id: "now" });
  const controls = element(
    "div.controls",
    control("First step", "|‹", () => view.seek(0)),
    control("Previous step", "‹", () => view.seek(view.step - 1)),
    play,
    control("Next step", "›", () => view.seek(view.step + 1)),
    control("Last step", "›|", () => view.seek(view.lastStep)),
    speed,
    element("div.track", slider, withAttributes(element("div.marks", ...marks), { "aria-hidden": "true" })),
    position,
  );

  return {
    node: withAttributes(element("section.transport", controls, now), { "aria-label": "Timeline" }),
    draw() {
      const { call, step } = view;
      const [line] = sites[call.site];
      const where = [line && `at ${line}`, call.context && `in ${call.context}`].filter(Boolean).join(", ");
      slider.valueAsNumber = step;
      fill(play, player.isPlaying ? "Pause" : "Play");
      fill(position, "Step ", element("strong", formatCount(step)), ` of ${formatCount(view.lastStep)}`);
      now.setAttribute("aria-live", player.isPlaying ? "off" : "polite");
      fill(now, element("p", callText(call), element("span.hint", where)), element("p.why", call.why.join(" ")));
    },
  };
}
