// Compiles a user's file, and the files that it imports or requires, into one ES module.
import { realpath, writeFile } from "node:fs/promises";
import { dirname, extname, isAbsolute, join, resolve } from "node:path";
import { pathToFileURL } from "node:url";
import {
  type BuildFailure,
  build,
  formatMessages,
  type Loader,
  type OnLoadArgs,
  type OnLoadResult,
  type Plugin,
  transform,
} from "esbuild";
import { InputError } from "../../kernel/index.js";
import { readText } from "./text-file.js";

/** The URL of each entry of this very copy of kmemu. */
export const OWN_ENTRIES: Readonly<Record<string, string>> = {
  kmemu: new URL("index.js", import.meta.url).href,
  "kmemu/c": new URL("c.js", import.meta.url).href,
  "kmemu/harness": new URL("harness.js", import.meta.url).href,
};

/** A script gets this copy of kmemu, wherever it lies and whatever is installed beside it. */
const ownCopy: Plugin = {
  name: "own-copy",
  setup(bundler) {
    bundler.onResolve({ filter: /^kmemu(\/c|\/harness)?$/ }, ({ path, kind }) =>
      kind === "require-call" ? { path, namespace: "required" } : { path: OWN_ENTRIES[path], external: true },
    );
    // Not every Node can require an ES module, so `require` gets a bundled module that imports it.
    bundler.onLoad({ filter: /^/, namespace: "required" }, ({ path }) => ({ contents: `export * from "${path}";` }));
  },
};

/** An installed package is loaded from where it is, not copied into the bundle. */
const installedPackages: Plugin = {
  name: "installed-packages",
  setup(bundler) {
    bundler.onResolve({ filter: /^[^.]/ }, async ({ path, kind, resolveDir, pluginData }) => {
      if (pluginData === "resolving" || isAbsolute(path)) return undefined;
      const found = await bundler.resolve(path, { kind, resolveDir, pluginData: "resolving" });
      if (!found.path.includes("node_modules") || extname(found.path).endsWith("ts")) return undefined;
      return { path: kind === "require-call" ? found.path : pathToFileURL(found.path).href, external: true };
    });
  },
};

const sourceFiles: Plugin = {
  name: "source-files",
  setup(bundler) {
    bundler.onLoad({ filter: /\.([cm]?[jt]s|json)$/i, namespace: "file" }, loadSource);
    // A file with no extension is JavaScript, as it is to Node.
    bundler.onLoad({ filter: /[\\/][^.\\/]+$/, namespace: "file" }, loadSource);
  },
};

async function loadSource({ path }: OnLoadArgs): Promise<OnLoadResult> {
  let contents: string;
  try {
    contents = readText(path);
  } catch (error) {
    if (!(error instanceof InputError)) throw error;
    return { errors: [{ text: error.message }] };
  }
  const extension = extname(path).toLowerCase();
  if (extension === ".json") return { contents, loader: "json" };
  const loader: Loader = extension.endsWith("ts") ? "ts" : "js";
  if (!/import\.meta|__dirname|__filename/.test(contents)) return { contents, loader };

  // The bundle runs from a temporary folder, but each file should go on believing that it is at home.
  const home = {
    "import.meta.url": pathToFileURL(path).href,
    "import.meta.filename": path,
    "import.meta.dirname": dirname(path),
    __filename: path,
    __dirname: dirname(path),
  };
  const define = Object.fromEntries(Object.entries(home).map(([name, value]) => [name, JSON.stringify(value)]));
  const defined = await transform(contents, { loader, define, sourcefile: path, sourcemap: "inline" }).catch(
    () => null,
  );
  // If it does not compile, the bundler will say why.
  return defined === null ? { contents, loader } : { contents: defined.code, loader: "js" };
}

export interface Bundle {
  /** A module whose one export, `namespace`, holds the file's exports. */
  readonly url: string;
  /** If so, the default among them is the file's `module.exports`. */
  readonly isCommonJs: boolean;
}

/** Writes into `folder` the bundle of the file at `path`. */
export async function bundle(path: string, folder: string): Promise<Bundle> {
  const entry = await realpath(path);
  const home = JSON.stringify(pathToFileURL(entry).href);
  const outfile = join(folder, "module.mjs");
  // The code that starts a CommonJS file needs a file of its own, or stack traces put it on the user's last line.
  const starter = join(folder, "start.mjs");
  await writeFile(starter, `export * as namespace from ${JSON.stringify(entry)};`);
  const { metafile } = await build({
    entryPoints: [starter],
    outfile,
    bundle: true,
    format: "esm",
    platform: "node",
    target: `node${process.versions.node}`,
    sourcemap: "inline",
    metafile: true,
    logLevel: "silent",
    banner: { js: `const require = (await import("node:module")).createRequire(${home});` },
    plugins: [ownCopy, installedPackages, sourceFiles],
  }).catch(async ({ errors, message }: BuildFailure) => {
    if (errors === undefined) throw new InputError(`${path}: the compiler, esbuild, did not run: ${message}`);
    const messages = await formatMessages(errors, { kind: "error" });
    throw new InputError(`${path} does not compile.\n\n${messages.join("").trimEnd()}`);
  });
  const isCommonJs = Object.entries(metafile.inputs).some(
    ([input, { format }]) => resolve(input) === entry && format === "cjs",
  );
  return { url: pathToFileURL(outfile).href, isCommonJs };
}
