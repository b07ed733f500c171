import { mkdtemp, readFile, realpath, rm, stat } from "node:fs/promises";
import { tmpdir } from "node:os";
import { dirname, extname, isAbsolute, join } from "node:path";
import { pathToFileURL } from "node:url";
import { type BuildFailure, build, formatMessages, type Loader, type Plugin, transform } from "esbuild";
import { InputError } from "../../kernel/core/errors.js";
import { userFrames } from "../../kernel/debug/sites.js";
import { decodeText } from "./options.js";

/** A script gets this very copy of kmemu, wherever it lies and whatever is installed beside it. */
const OWN_ENTRIES: Readonly<Record<string, string>> = { kmemu: "index.js", "kmemu/harness": "harness.js" };

const userCode: Plugin = {
  name: "user-code",
  setup(bundler) {
    bundler.onResolve({ filter: /^[^.]/ }, async ({ path, kind, resolveDir, pluginData }) => {
      if (Object.hasOwn(OWN_ENTRIES, path))
        return { path: new URL(OWN_ENTRIES[path], import.meta.url).href, external: true };
      if (pluginData === "resolving" || isAbsolute(path) || kind === "require-call") return undefined;
      // An installed package is loaded from where it is, not copied into the bundle.
      const found = await bundler.resolve(path, { kind, resolveDir, pluginData: "resolving" });
      return found.path.includes("node_modules") ? { path: pathToFileURL(found.path).href, external: true } : undefined;
    });
    bundler.onLoad({ filter: /\.[cm]?[jt]s$/ }, async ({ path }) => {
      const loader: Loader = extname(path).endsWith("ts") ? "ts" : "js";
      const contents = decodeText(await readFile(path));
      if (!contents.includes("import.meta")) return { contents, loader };
      // The bundle runs from a temporary folder, but each file should go on believing that it is at home.
      const meta = { url: pathToFileURL(path).href, filename: path, dirname: dirname(path) };
      const define = Object.fromEntries(
        Object.entries(meta).map(([key, value]) => [`import.meta.${key}`, JSON.stringify(value)]),
      );
      const defined = await transform(contents, { loader, define, sourcefile: path, sourcemap: "inline" }).catch(
        () => null,
      );
      // If it does not compile, the bundler will say why.
      return defined === null ? { contents, loader } : { contents: defined.code, loader: "js" };
    });
  },
};

/** Compiles and imports a user's TypeScript or JavaScript file. Stack traces name the file's own lines. */
export async function loadModule(path: string): Promise<Record<string, unknown>> {
  const file = await stat(path).catch(() => null);
  if (!file?.isFile()) throw new InputError(`${path}: ${file === null ? "no such file" : "is not a file"}.`);
  const folder = await realpath(await mkdtemp(join(tmpdir(), "kmemu-")));
  const outfile = join(folder, "module.mjs");
  const entry = await realpath(path);
  const home = JSON.stringify(pathToFileURL(entry).href);
  process.setSourceMapsEnabled(true);
  try {
    await build({
      entryPoints: [entry],
      outfile,
      bundle: true,
      format: "esm",
      platform: "node",
      target: `node${process.versions.node}`,
      sourcemap: "inline",
      logLevel: "silent",
      banner: { js: `const require = (await import("node:module")).createRequire(${home});` },
      plugins: [userCode],
    }).catch(async ({ errors }: BuildFailure) => {
      const messages = await formatMessages(errors, { kind: "error" });
      throw new InputError(`${path} does not compile.\n\n${messages.join("").trimEnd()}`);
    });
    return await import(pathToFileURL(outfile).href).catch((error: unknown) => {
      const frames = error instanceof Error ? userFrames(error).map((frame) => `\n  at ${frame}`) : [];
      const cause = Object.entries(OWN_ENTRIES).reduce(
        (text, [name, file]) => text.replace(new URL(file, import.meta.url).href, name),
        String(error),
      );
      throw new InputError(`${path} failed as it loaded: ${cause}${frames.join("")}`);
    });
  } finally {
    await rm(folder, { recursive: true, force: true });
  }
}
