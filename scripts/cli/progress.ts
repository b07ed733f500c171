import cliProgress from "cli-progress";
import type { ProgressListener } from "../../harness/trace/input/source.js";

/** Work that ends sooner than this never shows a bar. */
const QUIET_MILLISECONDS = 500;

/** Runs `work`, with a progress bar on standard error if that is a terminal and the work takes long. */
export async function withProgressBar<T>(work: (onProgress?: ProgressListener) => Promise<T>): Promise<T> {
  if (!process.stderr.isTTY) return work();
  const bar = new cliProgress.SingleBar(
    // `linewrap` leaves the terminal's modes alone, so an interrupt has nothing to restore.
    { format: "{bar} {percentage}%  {eta_formatted} left", clearOnComplete: true, linewrap: true },
    cliProgress.Presets.shades_classic,
  );
  const showAt = performance.now() + QUIET_MILLISECONDS;
  try {
    return await work((bytesRead, totalBytes) => {
      if (bar.isActive) bar.update(bytesRead);
      else if (performance.now() >= showAt) bar.start(totalBytes, bytesRead);
    });
  } finally {
    bar.stop();
  }
}
