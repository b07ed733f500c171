// The page's entry: reads the recording, and draws it under a heading.
import type { ViewerData } from "../data.js";
import { element } from "./dom.js";
import { mountViewer, openingStep } from "./mount.js";
import { themeSwitch } from "./theme.js";

const data: ViewerData = JSON.parse(document.getElementById("recording")?.textContent ?? "");

/** The step in the address, as in `#step=12`, if there is one. */
function askedStep(): number {
  const asked = /^#step=(\d+)$/.exec(location.hash);
  return asked === null ? openingStep(data) : Number(asked[1]);
}

const host = element("div");
document.title = `${data.title} · kmemu`;
document.body.append(
  element("header", element("h1", data.title), element("span.hint", `kmemu · ${data.subtitle}`), themeSwitch()),
  host,
);
const view = mountViewer(host, data, { step: askedStep() });
addEventListener("hashchange", () => view.seek(askedStep()));
