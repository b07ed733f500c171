import { readFileSync } from "node:fs";

/** The fenced blocks of a Markdown file. One whose fence says `title=name` is a file of that name. */
export function codeBlocks(path) {
  return [...readFileSync(path, "utf8").matchAll(/^```(\w*)(?: title=(\S+))?\n(.*?)^```$/gms)].map(
    ([, language, title, text]) => ({ language, title, text }),
  );
}
