// Bundles the viewer's page, for the build and for the tests that run from source.
import { createHash } from "node:crypto";
import { fileURLToPath } from "node:url";
import { build } from "esbuild";

/** @param {string} name A file in viewer/page/. */
async function bundle(name) {
  const entry = fileURLToPath(new URL(`../viewer/page/${name}`, import.meta.url));
  const { outputFiles } = await build({
    entryPoints: [entry],
    bundle: true,
    minify: true,
    target: "es2022",
    write: false,
  });
  return outputFiles[0].text;
}

/** @param {string} text */
function allow(text) {
  return `'sha256-${createHash("sha256").update(text).digest("base64")}'`;
}

/** The `define` setting that gives viewer/html.ts its `VIEWER_PAGE`. */
export async function viewerPageDefine() {
  const [script, style] = await Promise.all([bundle("main.ts"), bundle("style.css")]);
  const policy = [
    "default-src 'none'",
    `script-src ${allow(script)}`,
    `style-src ${allow(style)}`,
    "img-src data:",
    "base-uri 'none'",
    "form-action 'none'",
  ].join("; ");
  return { VIEWER_PAGE: JSON.stringify(JSON.stringify({ script, style, policy })) };
}
