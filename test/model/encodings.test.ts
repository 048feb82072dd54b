import { expect, test } from "vitest";
import { serve } from "../support/api.js";
import { createDatabase } from "../support/database.js";

test.each([
  ["SQL_ASCII", String.raw`a\xf1o`, "año"],
  ["SQL_ASCII", String.raw`a\xc3\xb1o`, "año"],
  ["LATIN1", String.raw`a\xf1o`, "año"],
  ["LATIN9", String.raw`5 \xa4`, "5 €"],
  ["WIN1251", String.raw`\xe3\xee\xe4`, "год"],
  // WIN1252 has no character for this byte, so PostgreSQL will not convert it.
  ["WIN1252", String.raw`a\xf1o \x81`, "año \u0081"],
  ["EUC_JP", String.raw`\xc7\xaf`, "年"],
])("in %s, the comment %s reads as %s", async (encoding, bytes, text) => {
  const database = await createDatabase(
    `CREATE TABLE towns (id int PRIMARY KEY, name text); INSERT INTO towns VALUES (1);
     COMMENT ON TABLE towns IS E'${bytes}'; COMMENT ON COLUMN towns.name IS E'${bytes}'`,
    encoding,
  );
  const { api, data } = await serve(database);
  expect(api.schema.getType("Town")?.description).toBe(text);
  expect(await data("{ towns { totalCount } }")).toEqual({ towns: { totalCount: 1 } });
});

test("a name that is not valid UTF-8 is left out with a notice, and the rest is served", async () => {
  const database = await createDatabase(
    String.raw`DO $$ BEGIN
      EXECUTE format('CREATE TABLE %I (id int PRIMARY KEY)', E'a\xf1os');
      EXECUTE format('CREATE TABLE towns (id int PRIMARY KEY, "größe" int, %I int)', E'a\xf1o');
    END $$; INSERT INTO towns VALUES (1, 2, 3)`,
    "SQL_ASCII",
  );
  const { api, data } = await serve(database);
  expect(api.notices.filter((notice) => notice.includes("not valid UTF-8"))).toHaveLength(2);
  expect(await data("{ towns { nodes { grosse } } }")).toEqual({ towns: { nodes: [{ grosse: 2 }] } });
});
