import { readdirSync, readFileSync } from "node:fs";
import { join, posix, sep } from "node:path";
import { ROOT } from "../scripts/support.js";

/** The manual's pages, as paths from the project's root. */
export const PAGES = [
  "README.md",
  "CONTRIBUTING.md",
  ...readdirSync(join(ROOT, "docs"), { recursive: true }).map((name) => `docs/${name.replaceAll(sep, "/")}`),
].filter((name) => name.endsWith(".md"));

export const read = (page) => readFileSync(join(ROOT, page), "utf8");

/** A page's relative links and pictures, each with its target as a path from the project's root. */
export function linksOf(page) {
  return [...read(page).matchAll(/\]\((?!https?:)([^)#]*)#?([^)]*)\)/g)].map(([link, file, anchor]) => ({
    link,
    target: file === "" ? page : posix.join(posix.dirname(page), file),
    anchor,
  }));
}
