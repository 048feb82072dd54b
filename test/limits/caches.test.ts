import { buildSchema, parse } from "graphql";
import pg from "pg";
import { expect, onTestFinished, test } from "vitest";
import { Documents } from "../../src/graphql/documents.js";
import { Operations } from "../../src/graphql/operation/prepare.js";
import { createEdgewise } from "../../src/index.js";
import { createDatabase } from "../support/database.js";
import { repeat } from "./refusal.js";

test("a parsed query is kept until many others have pushed it out", () => {
  const documents = new Documents(true);
  const kept = documents.parse("{ a }");
  expect(documents.parse("{ a }")).toBe(kept);
  for (let place = 0; place < 1000; place++) documents.parse(`{ a${place} }`);
  expect(documents.parse("{ a }")).not.toBe(kept);
});

test("a few long queries push it out too", () => {
  const documents = new Documents(true);
  const kept = documents.parse("{ a }");
  for (let place = 0; place < 20; place++) documents.parse(`{ a${place} }`.padEnd(50_000));
  expect(documents.parse("{ a }")).not.toBe(kept);
});

test("prepared operations are bounded by their fields, since a short query can have thousands", () => {
  const schema = buildSchema("type Query { self: Query, name: String }");
  const text = `{ ...F0 } fragment F11 on Query { name }
    ${repeat(11, (n) => `fragment F${n} on Query { a: self { ...F${n + 1} } b: self { ...F${n + 1} } }`)}`;
  const operations = new Operations();
  const [first, ...others] = Array.from({ length: 8 }, () => operations.of(schema, parse(text), undefined));
  const kept = first.prepare({});
  expect(first.prepare({})).toBe(kept);
  for (const operation of others) operation.prepare({});
  expect(first.prepare({}) === kept).toBe(false);
});

test("a connection keeps a bounded number of prepared statements", async () => {
  const names = Array.from({ length: 9 }, (_, place) => `c${place}`);
  const { url } = await createDatabase(`CREATE TABLE cells (id int PRIMARY KEY, ${names.join(" int, ")} int)`);
  const pool = new pg.Pool({ connectionString: url, max: 1 });
  onTestFinished(() => pool.end());
  const api = await createEdgewise({ database: pool, logLevel: "silent" });
  for (let bits = 1; bits < 400; bits++) {
    const where = Object.fromEntries(names.filter((_, bit) => bits & (1 << bit)).map((name) => [name, { eq: 1 }]));
    await api.table("cells").page({ first: 1, where });
  }
  const { rowCount } = await pool.query("SELECT FROM pg_prepared_statements");
  expect(rowCount).toBeGreaterThan(10);
  expect(rowCount).toBeLessThan(210);
});
