import { writeFileSync } from "node:fs";
import { join } from "node:path";
import { pathToFileURL } from "node:url";
import type { Browser } from "playwright-core";
import { afterAll, beforeAll, expect, onTestFinished } from "vitest";
import { Ruler } from "../../viewer/page/ruler.js";
import { folderWith } from "../scripts/support.js";
import { launchChromium } from "./chromium.mjs";

/** Returns a function that opens a recording from a file. Its test fails on any console error or any other request. */
export function useBrowser() {
  let browser: Browser;
  beforeAll(async () => {
    browser = await launchChromium();
  });
  afterAll(() => browser?.close());

  return async (recording, options = {}) => {
    const url = pathToFileURL(join(folderWith({}), "page.html"));
    writeFileSync(url, recording.toHtml());
    const page = await browser.newPage({ viewport: { width: 1400, height: 1600 }, ...options });
    const trouble = [];
    page.on("console", (message) => trouble.push(message.text()));
    page.on("pageerror", (error) => trouble.push(error.stack));
    page.on("request", (request) => request.url() === url.href || trouble.push(`requested ${request.url()}`));
    onTestFinished(async () => {
      await page.close();
      expect(trouble).toEqual([]);
    });
    await page.goto(url.href);
    await page.waitForSelector("body[data-step]");
    return page;
  };
}

export function shows(page, step) {
  return page.waitForSelector(`body[data-step="${step}"]`);
}

export async function seek(page, step) {
  await page.getByRole("slider").fill(String(step));
  await shows(page, step);
}

/** A panel's pictures, each with a function that gives a point near the top left of where a range is drawn. */
export async function strips(page, panel) {
  const found = [];
  for (const canvas of await page.locator(`${panel} canvas`).all()) {
    const [width, layout] = await canvas.evaluate((node) => [node.clientWidth, node.dataset.layout]);
    if (width === 0) continue;
    const range = JSON.parse(layout);
    const ruler = new Ruler(range, width);
    const pointAt = (start, end) => ruler.boxes(start, end).map(({ x, y }) => ({ x: x + 1, y }))[0];
    found.push({ ...range, canvas, pointAt });
  }
  return found;
}

/** Reads the canvas's pixels, and names for each point the owner whose colour it has. */
export function ownersAt(canvas, points, owners) {
  return canvas.evaluate(
    (node, [points, owners]) => {
      const style = getComputedStyle(node);
      const names = new Map(owners.map((owner) => [style.getPropertyValue(`--${owner}`), owner]));
      const copy = new OffscreenCanvas(node.width, node.height).getContext("2d", { willReadFrequently: true });
      copy.drawImage(node, 0, 0);
      return points.map(({ x, y }) => {
        const channels = [...copy.getImageData(x, y, 1, 1).data.slice(0, 3)];
        return names.get(`#${channels.map((channel) => channel.toString(16).padStart(2, "0")).join("")}`);
      });
    },
    [points, owners],
  );
}
