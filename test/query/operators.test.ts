import { beforeAll, describe, expect, test } from "vitest";
import { OPERATORS } from "../../src/model/values/operators.js";
import { serve, type TestServer } from "../support/api.js";

let server: TestServer;
beforeAll(async () => {
  server = await serve(String.raw`
    CREATE SCHEMA elsewhere;
    CREATE EXTENSION citext SCHEMA elsewhere;
    CREATE EXTENSION intarray;
    CREATE TYPE mood AS ENUM ('sad', 'calm', 'glad');
    CREATE TABLE things (n int PRIMARY KEY, size int, label text, email elsewhere.citext, words tsvector, mood mood,
      moods mood[], tags varchar(9)[], numbers int[], spots point[], doc jsonb, raw json, price money);
    INSERT INTO things VALUES
      (1, 10, '100% Wool', 'Ann@x.org', 'red fox', 'sad', '{sad}', '{a,b}', '{1,2}', '{"(1,1)"}',
        '{"size": {"w": 2}, "tags": ["a"], "on": true}', '1', 1.50),
      (2, 20, 'a_b\c', 'bob@x.org', 'red hen', 'calm', '{sad,glad}', '{b}', '{2,NULL}', '{}',
        '{"size": {"w": 10}, "on": null}', '2', 2),
      (3, 30, 'wool socks, it''s said', 'CYD@y.org', 'blue fox', 'glad', '{}', '{}', '{}', NULL,
        '{"size": {"w": "wide"}}', NULL, 3);
    INSERT INTO things (n) VALUES (4);`);
});

async function matching(where: string, declared = "", variables?: object) {
  const { things } = await server.data(`query ${declared} { things(where: ${where}) { nodes { n } } }`, variables);
  return things.nodes.map(({ n }) => n).join("");
}

const CASES = [
  ["size: { eq: 20 }", "2"],
  ["size: { neq: 20 }", "13"],
  ["size: { gt: 20 }", "3"],
  ["size: { gte: 20 }", "23"],
  ["size: { lt: 20 }", "1"],
  ["size: { lte: 20 }", "12"],
  ["size: { gt: 10, lt: 30 }", "2"],
  ["size: { in: [10, 30] }", "13"],
  ["size: { in: [] }", ""],
  ["size: { notIn: [10, 30] }", "2"],
  ["size: { notIn: [] }", "1234"],
  ["size: { between: { from: 10, to: 20 } }", "12"],
  ["size: { between: { from: 20 } }", "23"],
  ["size: { isNull: true }", "4"],
  ["size: { isNull: false }", "123"],
  ["mood: { gt: SAD }", "23"],
  ["mood: { in: [SAD, GLAD] }", "13"],
  ['price: { in: ["1.5", 3] }', "13"],
  ["raw: { isNull: true }", "34"],

  ['label: { like: "%ool" }', "1"],
  ['label: { ilike: "%wo_l%" }', "13"],
  ['label: { contains: "Wool" }', "1"],
  ['label: { contains: "%" }', "1"],
  ['label: { contains: "_" }', "2"],
  [String.raw`label: { contains: "\\" }`, "2"],
  [`label: { contains: "it's" }`, "3"],
  ['label: { contains: "" }', "123"],
  ['label: { startsWith: "wool" }', "3"],
  ['label: { startsWith: "_" }', ""],
  [String.raw`label: { endsWith: "\\c" }`, "2"],
  ['label: { icontains: "WOOL" }', "13"],
  ['label: { istartsWith: "A_" }', "2"],
  ['label: { iendsWith: "% WOOL" }', "1"],
  [String.raw`label: { in: ["a_b\\c", "NULL", "\"},{"] }`, "2"],
  ['label: { matches: "wool -socks" }', "1"],
  [`label: { matches: "')(&|!" }`, ""],
  ['words: { matches: "hen or blue" }', "23"],
  ['email: { eq: "ANN@X.ORG" }', "1"],
  ['email: { in: ["ann@x.org", "cyd@y.org"] }', "13"],
  ['email: { startsWith: "cyd" }', "3"],
  ['email: { gt: "BOB@X.ORG" }', "3"],

  ['tags: { eq: ["a", "b"] }', "1"],
  ["tags: { eq: [] }", "3"],
  ['tags: { contains: ["b"] }', "12"],
  ['tags: { containedIn: ["b", "c"] }', "23"],
  ['tags: { overlaps: ["a", "z"] }', "1"],
  ["tags: { length: { gt: 1 } }", "1"],
  ["tags: { length: { eq: 0 } }", "3"],
  ["tags: { isNull: true }", "4"],
  ["moods: { contains: GLAD }", "2"],
  ["spots: { length: { gte: 1 } }", "1"],
  // intarray's own operators would refuse the row that holds a NULL.
  ["numbers: { contains: [2] }", "12"],
  ["numbers: { overlaps: [1] }", "1"],
  ["numbers: { containedIn: [1, 2] }", "13"],

  ['doc: { eq: { size: { w: "wide" } } }', "3"],
  ['doc: { contains: { tags: ["a"] } }', "1"],
  ["doc: { contains: { on: null } }", "2"],
  ['doc: { containedIn: { size: { w: "wide" }, more: 1 } }', "3"],
  ['doc: { hasKey: "on" }', "12"],
  ['doc: { at: { path: ["size", "w"], gt: 2 } }', "2"],
  ['doc: { at: { path: ["size", "w"], lte: 10 } }', "12"],
  ['doc: { at: { path: ["size", "w"], gte: "a" } }', "3"],
  ['doc: { at: { path: ["size", "w"], neq: 2 } }', "23"],
  ['doc: { at: { path: ["size", "w"], in: [2, "wide"] } }', "13"],
  ['doc: { at: { path: ["size", "w"], notIn: [2, "wide"] } }', "2"],
  ['doc: { at: { path: ["tags", "0"], eq: "a" } }', "1"],
  ['doc: { at: { path: ["tags"], contains: "a" } }', "1"],
  ['doc: { at: { path: ["size"], hasKey: "w" } }', "123"],
  ['doc: { at: { path: ["on"], gt: 0 } }', ""],
  ['doc: { at: { path: ["on"], isNull: true } }', "234"],

  ["size: { gt: 10 }, mood: { lt: GLAD }", "2"],
  ["or: [{ size: { eq: 10 } }, { size: { isNull: true } }], n: { gt: 1 }", "4"],
  ["and: [{ size: { gt: 10 } }, { size: { lt: 30 } }]", "2"],
  ["not: { size: { eq: 10 } }", "23"],
  ["not: { size: { gt: 10 }, mood: { lt: GLAD } }", "13"],
  ["or: []", ""],
  ["and: []", "1234"],
  ["not: { or: [] }", "1234"],
];

test.for(CASES)("{ %s } matches rows [%s]", async ([where, expected]) => {
  expect(await matching(`{ ${where} }`)).toBe(expected);
});

test("every operator has a case", () => {
  expect(Object.keys(OPERATORS).filter((name) => !CASES.some(([where]) => where.includes(` ${name}: `)))).toEqual([]);
});

describe.for([
  ["null", { x: null }],
  ["not sent", {}],
] as const)("a variable that is %s is absent", ([, variables]) => {
  test.for([
    ["$x", "ThingWhere", "1234"],
    ["{ size: $x }", "IntFilter", "1234"],
    ["{ size: { eq: $x } }", "Int", "1234"],
    ["{ size: { in: $x, gt: 10 } }", "[Int!]", "23"],
    ["{ size: { between: { from: $x, to: 10 } } }", "Int", "1"],
    ["{ label: { icontains: $x } }", "String", "1234"],
    ["{ tags: { length: { gt: $x } } }", "Int", "1234"],
    ['{ doc: { at: { path: ["on"], eq: $x } } }', "JSON", "1234"],
    ["{ not: { size: { eq: $x } } }", "Int", "1234"],
    ["{ or: [{ size: { eq: $x } }] }", "Int", "1234"],
    ["{ or: [{ size: { eq: $x } }, { n: { eq: 2 } }] }", "Int", "2"],
  ])("%s", async ([where, type, expected]) => {
    expect(await matching(where, `($x: ${type})`, variables)).toBe(expected);
  });
});
