import { beforeAll, expect, test } from "vitest";
import { serve, type TestServer } from "../support/api.js";

let server: TestServer;
const cursors: Record<string, string> = {};

beforeAll(async () => {
  server = await serve(
    `CREATE TABLE letters (letter text PRIMARY KEY);
    INSERT INTO letters VALUES ('C'), ('A'), ('E'), ('B'), ('D');`,
    { limits: { defaultPageSize: 3 } },
  );
  const { letters } = await server.data("{ letters(first: 5) { edges { cursor node { letter } } } }");
  for (const { cursor, node } of letters.edges) cursors[node.letter] = cursor;
});

const ARGUMENTS = "first: $first, last: $last, after: $after, before: $before, offset: $offset, where: $where";
const ask = async (fields: string, args: Record<string, unknown>) => {
  const query = `query($first: Int, $last: Int, $after: String, $before: String, $offset: Int, $where: LetterWhere) {
    letters(${ARGUMENTS}) { ${fields} } }`;
  const variables = { ...args, after: cursors[args.after as string], before: cursors[args.before as string] };
  return (await server.data(query, variables)).letters;
};

// "<" stands for hasPreviousPage, and ">" for hasNextPage.
test.for<[Record<string, unknown>, string]>([
  [{}, "ABC>"],
  [{ first: null, last: null, offset: null, where: null }, "ABC>"],
  [{ first: 2 }, "AB>"],
  [{ first: 5 }, "ABCDE"],
  [{ first: 9 }, "ABCDE"],
  [{ first: 0 }, ">"],
  [{ last: 2 }, "<DE"],
  [{ last: 5 }, "ABCDE"],
  [{ last: 0 }, "<"],
  [{ after: "A" }, "<BCD>"],
  [{ before: "E" }, "<BCD>"],
  [{ first: 2, after: "B" }, "<CD>"],
  [{ first: 3, after: "B" }, "<CDE"],
  [{ first: 2, after: "E" }, "<"],
  [{ first: 0, after: "D" }, "<>"],
  [{ last: 2, before: "D" }, "<BC>"],
  [{ last: 3, before: "D" }, "ABC>"],
  [{ last: 2, before: "A" }, ">"],
  [{ first: 2, before: "D" }, "AB>"],
  [{ first: 3, before: "D" }, "ABC"],
  [{ last: 2, after: "B" }, "<DE"],
  [{ last: 3, after: "B" }, "CDE"],
  [{ after: "A", before: "E" }, "<BCD"],
  [{ first: 2, after: "A", before: "E" }, "<BC>"],
  [{ last: 2, after: "A", before: "E" }, "<CD>"],
  [{ last: 3, after: "A", before: "E" }, "BCD>"],
  [{ first: 2, after: "B", before: "C" }, "<"],
  [{ first: 2, after: "D", before: "B" }, "<"],
  [{ last: 2, after: "C", before: "C" }, ">"],
  [{ first: 4, last: 2 }, "<CD>"],
  [{ first: 2, last: 4 }, "<AB>"],
  [{ first: 2, last: 5 }, "AB>"],
  [{ first: 2, last: 1, after: "A", before: "E" }, "<C>"],
  [{ first: 2, offset: 1 }, "<BC>"],
  [{ first: 2, offset: 3 }, "<DE"],
  [{ first: 2, offset: 9 }, "<"],
  [{ last: 2, offset: 1 }, "<CD>"],
  [{ last: 2, offset: 3 }, "AB>"],
  [{ first: 2, offset: 2, after: "A" }, "<BC>"],
  [{ last: 2, offset: 2, before: "E" }, "<CD>"],
])("%j gives %s", async ([args, picture]) => {
  const letters = [...picture.replace(/[<>]/g, "")];
  const pageInfo = {
    hasPreviousPage: picture.startsWith("<"),
    hasNextPage: picture.endsWith(">"),
    startCursor: cursors[letters[0]] ?? null,
    endCursor: cursors[letters.at(-1)] ?? null,
  };
  const fields = `edges { cursor node { letter } } nodes { letter } totalCount pageInfo { ${Object.keys(pageInfo)} }`;
  expect(await ask(fields, args)).toEqual({
    edges: letters.map((letter) => ({ cursor: cursors[letter], node: { letter } })),
    nodes: letters.map((letter) => ({ letter })),
    totalCount: 5,
    pageInfo,
  });

  // What is fetched depends on what is selected, so each part must be right on its own too.
  expect(await ask("nodes { letter }", args)).toEqual({ nodes: letters.map((letter) => ({ letter })) });
  for (const [field, value] of Object.entries(pageInfo)) {
    expect(await ask(`pageInfo { ${field} }`, args)).toEqual({ pageInfo: { [field]: value } });
  }
});

test.for([
  { args: { first: 2, after: "B" }, from: "C", to: "D" },
  { args: { last: 2, before: "E" }, from: "C", to: "D" },
  { args: { first: 2, offset: 1 }, from: "X", to: "Y" },
])("the flags see only rows that match: %j", async ({ args, from, to }) => {
  const where = { letter: { between: { from, to } } };
  expect(await ask("pageInfo { hasPreviousPage hasNextPage }", { ...args, where })).toEqual({
    pageInfo: { hasPreviousPage: false, hasNextPage: false },
  });
});
