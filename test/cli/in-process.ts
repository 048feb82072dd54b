import { vi } from "vitest";
import { SetupError } from "../../src/errors.js";

/** A command's function, with its outcome as `runCli` gives it. A process takes seconds to start, and this does not. */
export async function inProcess(cwd: string, command: () => Promise<unknown>) {
  const outcome = { code: 0, stdout: "", stderr: "" };
  const home = process.cwd();
  const record = (stream: "stdout" | "stderr") => (line: string) => {
    outcome[stream] += `${line}\n`;
  };
  const spies = [
    vi.spyOn(console, "log").mockImplementation(record("stdout")),
    vi.spyOn(console, "error").mockImplementation(record("stderr")),
  ];
  process.chdir(cwd);
  try {
    await command();
    return outcome;
  } catch (error) {
    if (!(error instanceof SetupError)) throw error;
    return { ...outcome, code: 1, stderr: `${outcome.stderr}${error.message}\n` };
  } finally {
    process.chdir(home);
    for (const spy of spies) spy.mockRestore();
  }
}
