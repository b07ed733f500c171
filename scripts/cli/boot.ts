import { Command, Option } from "commander";
import { type AllocatorName, type Board, boot, type ProcName } from "../../kernel/index.js";
import { procNames } from "../../kernel/proc/calls.js";
import { record } from "../../viewer/recording.js";
import { htmlOption, writePage } from "./html.js";
import { allocatorOption, boardOption, wantsColour } from "./options.js";

interface BootFlags {
  readonly board: Board;
  readonly allocator: AllocatorName;
  readonly proc?: ProcName;
  readonly html?: string;
}

export function bootCommand(): Command {
  return new Command("boot")
    .description("boot a board and print the kernel's log and a map of memory")
    .addOption(boardOption())
    .addOption(allocatorOption())
    .addOption(new Option("--proc <name>", "print this file instead").choices(procNames))
    .addOption(htmlOption())
    .addHelpText(
      "after",
      "\nExamples:\n  kmemu boot\n  kmemu boot --board pc32 --proc buddyinfo\n  kmemu boot --board my-board.json",
    )
    .action(({ board, allocator, proc, html }: BootFlags) => {
      // A proc file shows the caches as Linux lays them out, without the checker's red zones.
      const k = boot({ board, allocator, debug: proc === undefined });
      process.stdout.write(
        proc === undefined ? `${k.dmesg()}\n${k.inspect.map({ colour: wantsColour() })}` : k.proc(proc),
      );
      if (html !== undefined) writePage(html, record(k));
    });
}
