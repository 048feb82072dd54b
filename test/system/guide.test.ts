import { readFileSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import { expect, test, vi } from "vitest";
import { graphqlClient } from "../support/api.js";
import { folderWith } from "../support/cli.js";
import { createDatabase } from "../support/database.js";
import { codeBlocks } from "../support/docs.js";
import { withToken } from "../support/tokens.js";
import { launch, run, start } from "./support/commands.js";
import { pack, ROOT } from "./support/project.js";

/** Applies one hunk, which must fit in exactly one place. */
function patched(text: string, diff: string): string {
  const side = (marks: string) =>
    diff
      .split("\n")
      .filter((line) => line && marks.includes(line[0]))
      .map((line) => `${line.slice(1)}\n`)
      .join("");
  const parts = text.split(side(" -"));
  expect(parts, `the place of\n${diff}`).toHaveLength(2);
  return parts.join(side(" +"));
}

// The word after "graphql" says who asks. A result that has errors is compared in part, and any other in full.
test("each step of the guide works as shown, from a packed package outside the checkout", async () => {
  const [tarball, database] = [await pack(), await createDatabase()];
  const place = { cwd: folderWith(), env: { PORT: "0" } };
  const config = join(place.cwd, "edgewise.config.ts");
  const blocks = codeBlocks("docs/guide.md").map((block) => ({
    ...block,
    code: block.code
      .replace(/\/path\/to\/edgewise\/\S+\.tgz/, tarball)
      .replaceAll("/path/to/edgewise/", ROOT)
      .replaceAll("postgres://user:password@localhost/tracker", database.url),
  }));

  let server: Awaited<ReturnType<typeof start>> | undefined;
  let servedConfig: string | undefined;
  let watcher: ReturnType<typeof launch> | undefined;
  async function serverUrl() {
    if (server && servedConfig === readFileSync(config, "utf8")) return server.url;
    await server?.stop();
    servedConfig = readFileSync(config, "utf8");
    server = await start(blocks.find(({ info }) => info === "sh server")?.code as string, place);
    return server.url;
  }
  const headersOf = async (person: string) =>
    person === "anyone" ? {} : withToken((await run(`node --env-file=.env token.js ${person}`, place)).trim());
  const ask = async (person: string, query: string) =>
    graphqlClient(await serverUrl()).request(query, {}, await headersOf(person));
  const watched = (text: string) => vi.waitFor(() => expect(watcher?.output()).toContain(text), 30_000);

  for (const [index, { info, code, line }] of blocks.entries()) {
    const [language, word] = info.split(" ");
    if (info === "sh") await run(code, place);
    else if (info === "diff") writeFileSync(config, patched(readFileSync(config, "utf8"), code));
    else if (info === "js") {
      const text = code.includes("127.0.0.1:4000")
        ? code.replace("127.0.0.1:4000", new URL(await serverUrl()).host)
        : code;
      writeFileSync(join(place.cwd, code.slice("// ".length, code.indexOf("\n"))), text);
    } else if (language === "graphql") {
      const [answer, shown] = [await ask(word, code), JSON.parse(blocks[index + 1].code)];
      expect(answer, `line ${line}`)[shown.errors ? "toMatchObject" : "toEqual"](shown);
      if (code.includes("if:")) expect((await ask(word, code)).errors?.[0].extensions?.code).toBe("CONFLICT");
    } else if (info === "sh watcher") {
      watcher = launch(code, place);
      await watched("\n");
    } else if (info === "text watched") await watched(code);
    else expect(["json result", "sh server"]).toContain(info);
  }

  // What the guide says without showing it.
  expect((await ask("anyone", "{ issues { totalCount } }")).errors?.[0].extensions?.code).toBe("UNAUTHENTICATED");
  expect((await ask("ada", "{ viewer { hourlyRate } }")).data).toEqual({ viewer: { hourlyRate: "95.5" } });
  await ask("ben", 'mutation { deleteIssue(input: { id: "MWlzc3VlcwAz" }) { deletedId } }');
  expect(await database.query("SELECT id FROM issues WHERE deleted_at IS NOT NULL")).toEqual([{ id: 3 }]);
  await watched("\nToo slow to sign up\n");

  await run("npx edgewise schema --types edgewise-types.ts", place);
  const compile = `"${ROOT}node_modules/.bin/tsc" --noEmit --strict --module nodenext --types node edgewise.config.ts edgewise-types.ts`;
  await run(compile, place);
  writeFileSync(config, readFileSync(config, "utf8").replace("hourly_rate", "hourly_rat"));
  await expect(run(compile, place)).rejects.toThrow("hourly_rat");
}, 600_000);
