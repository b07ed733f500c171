// Times the viewer's slider, with a far jump in every frame: node test/browser/measure-scrub.mjs PAGE.html...
import { pathToFileURL } from "node:url";
import { launchChromium } from "./chromium.mjs";

/** Runs in the page. */
async function scrub() {
  const [jumps, primeStride] = [300, 102_953];
  const slider = document.querySelector("input");
  const frames = [];
  for (let jump = 0, last = performance.now(); jump < jumps; jump++) {
    slider.valueAsNumber = (jump * primeStride) % Number(slider.max);
    slider.dispatchEvent(new Event("input"));
    await new Promise(requestAnimationFrame);
    frames.push(performance.now() - last);
    last = performance.now();
  }
  frames.sort((a, b) => a - b);
  const [median, slow] = [0.5, 0.95].map((share) => frames[jumps * share].toFixed(0));
  return `${slider.max} steps, median frame ${median} ms, 95th percentile ${slow} ms`;
}

const browser = await launchChromium();
for (const path of process.argv.slice(2)) {
  const page = await browser.newPage({ viewport: { width: 1400, height: 900 } });
  const started = performance.now();
  await page.goto(pathToFileURL(path).href);
  await page.waitForSelector("body[data-step]");
  console.log(`${path}: opens in ${(performance.now() - started).toFixed(0)} ms, ${await page.evaluate(scrub)}`);
  await page.close();
}
await browser.close();
