import { codeOf } from "../errors.js";
import { type Command, UsageError } from "./command.js";
import { embedCommand } from "./embed.js";
import { serveCommand } from "./serve.js";

const COMMANDS = new Map<string | undefined, Command>([
  ["embed", embedCommand],
  ["serve", serveCommand],
]);

const HELP = `Usage: everyfs <command> [options]

  embed <dir> -o <file>  turn a folder into a module
  serve <dir|zip>        serve files over HTTP

Each command has --help. The exit code is 0 on success, 1 on failure and 2 for a wrong command line.`;

/** Returns the exit code. */
export async function main(args: string[]): Promise<number> {
  const [name, ...rest] = args;
  const command = COMMANDS.get(name);
  if (args.includes("--help") || args.includes("-h")) {
    console.log(command?.help ?? HELP);
    return 0;
  }
  try {
    if (!command)
      throw new UsageError(name === undefined ? "give a command, embed or serve" : `unknown command "${name}"`);
    return await command.run(rest);
  } catch (error) {
    console.error(`everyfs: ${(error as Error).message}`);
    if (!(error instanceof UsageError || codeOf(error)?.startsWith("ERR_PARSE_ARGS"))) return 1;
    console.error(`See everyfs ${command ? `${name} ` : ""}--help.`);
    return 2;
  }
}
