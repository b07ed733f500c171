// Bundles the viewer's page and the live page, for the build and for the tests that run from source.
import { createHash } from "node:crypto";
import { fileURLToPath } from "node:url";
import { build } from "esbuild";

/** @param {string} name A file in viewer/. */
async function bundle(name) {
  const entry = fileURLToPath(new URL(`../viewer/${name}`, import.meta.url));
  const { outputFiles } = await build({
    entryPoints: [entry],
    bundle: true,
    minify: true,
    target: "es2022",
    // The kernel asks where its own files are, to leave them out of call stacks. A page keeps no stacks.
    define: { "import.meta.url": '""' },
    write: false,
  });
  return outputFiles[0].text;
}

/** @param {string} text */
function allow(text) {
  return `'sha256-${createHash("sha256").update(text).digest("base64")}'`;
}

/** @param {string} folder One in viewer/ that has a main.ts and a style.css. */
async function pageIn(folder) {
  const [script, style] = await Promise.all([bundle(`${folder}/main.ts`), bundle(`${folder}/style.css`)]);
  const policy = [
    `script-src ${allow(script)}`,
    `style-src ${allow(style)}`,
    "img-src data:",
    "base-uri 'none'",
    "form-action 'none'",
  ].join("; ");
  return JSON.stringify(JSON.stringify({ script, style, policy }));
}

/** The `define` setting that gives viewer/html.ts its `VIEWER_PAGE`, and viewer/play/html.ts its `PLAY_PAGE`. */
export async function viewerPageDefine() {
  const [VIEWER_PAGE, PLAY_PAGE] = await Promise.all([pageIn("page"), pageIn("play/page")]);
  return { VIEWER_PAGE, PLAY_PAGE };
}
