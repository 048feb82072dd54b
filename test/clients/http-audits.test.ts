import { serverAudits } from "graphql-http";
import { beforeAll, expect, test } from "vitest";
import { serve } from "../support/api.js";

let url: string;
beforeAll(async () => {
  ({ url } = await serve("CREATE TABLE notes (id int PRIMARY KEY)", { tables: { notes: { write: ["create"] } } }));
});

const audits = serverAudits({ url: () => url }).filter(({ name }) => /^(MUST|SHOULD) /.test(name));

test.for(audits)("$id $name", async ({ fn }) => {
  const result = await fn();
  expect(result.status === "ok" ? "ok" : result.reason).toBe("ok");
});
