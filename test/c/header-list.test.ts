import { readFileSync } from "node:fs";
import { fileURLToPath } from "node:url";
import { expect, test } from "vitest";
import { headerList } from "./header-list.js";

const PAGE = fileURLToPath(new URL("../../docs/c-headers.md", import.meta.url));
const LIST_START = "| Header | Names |";

test("the manual lists exactly what the headers provide (npm run docs:headers refreshes it)", async () => {
  const [prose] = readFileSync(PAGE, "utf8").split(LIST_START);
  await expect(prose + headerList()).toMatchFileSnapshot(PAGE);
});
