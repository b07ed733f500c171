// A host's speed can halve or double within seconds, so figures that are to be compared are taken in turns.
//
// Each player is a process of its own. It warms up and prints "ready". Then, for each newline that it reads, it plays
// one short turn and prints a figure. Only one player runs at a time.
import { spawn, spawnSync } from "node:child_process";
import { once } from "node:events";
import { availableParallelism } from "node:os";
import { createInterface } from "node:readline";

/** A program and its arguments. */
export type Command = readonly string[];

/** A player's figure in each round. One that this host cannot run has `NaN`. */
export type Figures = readonly number[];

export type Cores = "one core" | "any core";

class Player {
  private readonly child;
  private readonly lines: AsyncIterator<string>;

  constructor(private readonly command: Command) {
    this.child = spawn(command[0], command.slice(1), { stdio: ["pipe", "pipe", "inherit"] });
    this.lines = createInterface({ input: this.child.stdout })[Symbol.asyncIterator]();
  }

  async nextLine(): Promise<string> {
    const { done, value } = await this.lines.next();
    if (done) throw new Error(`this player ended early: ${this.command.join(" ")}`);
    return value;
  }

  /** Cores differ in speed too. This moves only the main thread, and does nothing on a host without `taskset`. */
  moveToLastCore(): void {
    spawnSync("taskset", ["--pid", "--cpu-list", String(availableParallelism() - 1), String(this.child.pid)]);
  }

  async play(): Promise<number> {
    this.child.stdin.write("\n");
    const line = await this.nextLine();
    if (!(Number(line) > 0)) throw new Error(`"${line}" is no figure, from: ${this.command.join(" ")}`);
    return Number(line);
  }

  async stop(): Promise<void> {
    this.child.stdin.end();
    await once(this.child, "exit");
  }
}

/** Gives each player a turn in each round, forwards and backwards by turns. List those to be compared side by side. */
export async function contest<Name extends string>(
  rounds: number,
  commands: Readonly<Record<Name, Command | null>>,
  cores: Cores = "one core",
): Promise<Record<Name, Figures>> {
  const figures = {} as Record<Name, number[]>;
  const players: [Name, Player][] = [];
  for (const name of Object.keys(commands) as Name[]) {
    figures[name] = new Array(rounds).fill(Number.NaN);
    const command = commands[name];
    if (command === null) continue;
    const player = new Player(command);
    await player.nextLine();
    if (cores === "one core") player.moveToLastCore();
    players.push([name, player]);
  }
  for (let round = 0; round < rounds; round++) {
    for (const [name, player] of players) figures[name][round] = await player.play();
    players.reverse();
  }
  await Promise.all(players.map(([, player]) => player.stop()));
  return figures;
}

/** One player's figure over another's, round by round. */
export function ratios(figures: Figures, peer: Figures): Figures {
  return figures.map((figure, round) => figure / peer[round]);
}
