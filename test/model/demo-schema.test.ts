import { readFileSync } from "node:fs";
import { type GraphQLSchema, isEnumType, isIntrospectionType, printSchema } from "graphql";
import { beforeAll, expect, test } from "vitest";
import { DEMO_CONFIG } from "../../src/cli/demo.js";
import { serve } from "../support/api.js";
import { demoSql } from "../support/database.js";
import { expectValid, serveInTurn, WRITABLE } from "../support/schema.js";

let schema: GraphQLSchema;
beforeAll(async () => {
  ({ schema } = (await serve(demoSql, DEMO_CONFIG)).api);
});

test("the demo's schema is valid", () => {
  expectValid(schema);
});

test("schema/schema.graphql is the demo's: renew it with `edgewise schema --demo --out schema/schema.graphql`", () => {
  const pinned = readFileSync(new URL("../../schema/schema.graphql", import.meta.url), "utf8");
  expect(`${printSchema(schema)}\n`).toBe(pinned.replaceAll("\r\n", "\n"));
});

interface Described {
  name: string;
  description?: string | null;
  args?: readonly Described[];
}

function poorlyDescribed(schema: GraphQLSchema): string[] {
  const check = (
    prefix: string,
    { name, description, args = [] }: Described,
    members: readonly Described[] = args,
  ): string[] => {
    const isSentence =
      /^[A-Z`].* .*\.$/s.test(description ?? "") && !/undefined|\[object|\b[Aa] [AEIO][a-z]/.test(description ?? "");
    return [
      ...(isSentence ? [] : [`${prefix}${name}: ${description}`]),
      ...members.flatMap((member) => check(`${prefix}${name}.`, member)),
    ];
  };
  return Object.values(schema.getTypeMap())
    .filter((type) => !isIntrospectionType(type))
    .flatMap((type) =>
      check("", type, isEnumType(type) ? type.getValues() : "getFields" in type ? Object.values(type.getFields()) : []),
    );
}

test("every type, field, argument and enum value of the demo is described in a sentence", () => {
  expect(poorlyDescribed(schema)).toEqual([]);
});

test("so are those of a database without comments", async () => {
  const { api } = await serveInTurn(
    `CREATE TYPE mood AS ENUM ('calm');
     CREATE TABLE items (id uuid PRIMARY KEY, a mood, b mood[], c json, d json[], e tsvector, f inet, g inet[], h bytea,
                         i time, j timestamp, k interval, l real, m boolean, parent_id uuid UNIQUE REFERENCES items)`,
    { tables: { items: { ...WRITABLE, computed: { one: "1" } }, ones: { sql: "SELECT 1 AS id", key: ["id"] } } },
  );
  expectValid(api.schema);
  expect(poorlyDescribed(api.schema)).toEqual([]);
});
