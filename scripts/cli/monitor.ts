import { Command } from "commander";
import type { BootOptions } from "../../kernel/boot/options.js";
import { OVERVIEW } from "./monitor/help.js";
import { allocatorOption, boardOption } from "./options.js";

export function monitorCommand(): Command {
  return new Command("monitor")
    .description("boot a kernel and explore it at a prompt")
    .addOption(boardOption())
    .addOption(allocatorOption())
    .option("--no-debug", "turn the checker off")
    .addHelpText("after", `\n${OVERVIEW}`)
    .action(async (options: BootOptions) => {
      // It brings the C compiler with it, which the other commands should not wait for.
      const { startMonitor } = await import("./monitor/prompt.js");
      await startMonitor(options);
    });
}
