import { expect, test } from "vitest";
import { folderWith, startServer } from "../support/cli.js";
import { createDatabase } from "../support/database.js";
import { SECRET, signToken } from "../support/tokens.js";
import { newPage, PATIENCE } from "./support/browser.js";

test("once it has a token, GraphiQL loads the schema by itself and runs a subscription", async () => {
  const database = await createDatabase("CREATE TABLE plums (id int PRIMARY KEY, label text)");
  await database.query("INSERT INTO plums VALUES (1, 'green')");
  const cwd = folderWith({ "edgewise.config.json": JSON.stringify({ auth: { secret: SECRET }, live: true }) });
  const { url } = await startServer(["--database", database.url], { cwd });
  const { page } = await newPage();
  await page.goto(url);
  await page.context().grantPermissions(["clipboard-read", "clipboard-write"]);
  async function paste(editor: string, text: string) {
    await page.locator(`${editor} .view-line:visible`).first().click();
    await page.evaluate((copied) => navigator.clipboard.writeText(copied), text);
    await page.keyboard.press("ControlOrMeta+A");
    await page.keyboard.press("ControlOrMeta+V");
  }

  await paste(".graphiql-query-editor", "subscription { plums { nodes { label } } }");
  await page.getByRole("button", { name: "Headers" }).click();
  await paste(".graphiql-editor-tool", JSON.stringify({ Authorization: `Bearer ${await signToken({})}` }));
  await page.getByRole("button", { name: "Show Documentation Explorer" }).click();
  await page.locator(".graphiql-doc-explorer").getByRole("link", { name: "Plum", exact: true }).waitFor();

  await page.locator(".graphiql-execute-button").click();
  const result = () => expect.poll(() => page.locator(".result-window").innerText(), PATIENCE);
  await result().toContain("green");
  await database.query("UPDATE plums SET label = 'ripe'");
  await result().toContain("ripe");
});
