import { createRequire } from "node:module";
import { expect, test } from "vitest";
import { runCli } from "../support/cli.js";
import { readPage } from "../support/docs.js";

test("--version prints the package's version", async () => {
  const { version } = createRequire(import.meta.url)("../../package.json");
  expect(await runCli(["--version"])).toEqual({ code: 0, stdout: `${version}\n`, stderr: "" });
});

test("--help lists the commands", async () => {
  const { code, stdout } = await runCli(["--help"]);
  expect([code, stdout]).toEqual([0, expect.stringMatching(/serve .*schema .*explain .*Example:/s)]);
});

test.each(["init", "serve", "schema", "explain"])(
  "%s --help has an example, and the manual has each option",
  async (command) => {
    const { code, stdout } = await runCli([command, "--help"]);
    expect([code, stdout]).toEqual([0, expect.stringContaining(`Example:\n  edgewise ${command} `)]);
    const options = stdout.match(/(?<=^ {2})--\w+/gm) ?? [];
    expect(options).toEqual(expect.arrayContaining(["--database", "--demo", "--config"]));
    expect(options.filter((option) => !readPage("docs/command-line.md").includes(`| \`${option}`))).toEqual([]);
  },
);

test.each([
  [["postgres://me:hunter2@host/shop"], "unknown command"],
  [["serve", "--databse=postgres://host/shop?password=hunter2"], "unknown option"],
  [["explain", "postgres://me:hunter@2@host/shop"], "Cannot read"],
])("a URL in the wrong place is quoted without its password: %j", async (args, problem) => {
  const { code, stderr } = await runCli(args);
  expect([code, stderr]).toEqual([1, expect.stringContaining(problem)]);
  expect(stderr).not.toContain("hunter");
});
