import { readFileSync } from "node:fs";
import { messageOf, SetupError } from "../errors.js";

const READ_PROBLEMS: Record<string, string> = {
  ENOENT: "it does not exist",
  EISDIR: "it is a folder",
  EACCES: "permission is denied",
};

/** Reads a file that a person typed: UTF-8 or UTF-16, with or without a byte-order mark, with any line ends. */
export function readTextFile(path: string): string {
  let bytes: Buffer;
  try {
    bytes = readFileSync(path);
  } catch (error) {
    const problem = READ_PROBLEMS[(error as NodeJS.ErrnoException).code ?? ""] ?? messageOf(error);
    throw new SetupError(`Cannot read ${path}: ${problem}.`);
  }
  const decode = (fatal: boolean): string => new TextDecoder(encodingOf(bytes), { fatal }).decode(bytes);
  let text: string;
  try {
    text = decode(true);
  } catch {
    const line = lineAt(decode(false), decode(false).indexOf("\ufffd"));
    throw new SetupError(`Cannot read ${path}: line ${line} is neither UTF-8 nor UTF-16. Save the file as UTF-8.`);
  }
  if (text.includes("\0")) throw new SetupError(`Cannot read ${path}: it holds NUL bytes. Save it as UTF-8 text.`);
  return text.replace(/\r\n?/g, "\n");
}

export function readJsonFile(path: string): unknown {
  const text = readTextFile(path);
  try {
    return JSON.parse(text);
  } catch (error) {
    // V8 quotes the text around the fault, which may hold a password.
    const problem = messageOf(error)
      .replace(/, (\.\.\.)?".*is not valid JSON$/s, "")
      .replace(/(?: in JSON)? at position (\d+).*/s, (_, position) => ` on line ${lineAt(text, Number(position))}`);
    const hint = /^\s*\/[/*]|,\s*[}\]]/m.test(text) ? " JSON allows no comments and no trailing commas." : "";
    throw new SetupError(`${path} is not valid JSON: ${problem}.${hint}`);
  }
}

const lineAt = (text: string, position: number): number => text.slice(0, position).split("\n").length;

function encodingOf([first, second]: Buffer): string {
  if ((first === 0xff && second === 0xfe) || (first !== 0 && second === 0)) return "utf-16le";
  if ((first === 0xfe && second === 0xff) || (first === 0 && second !== 0)) return "utf-16be";
  return "utf-8";
}
