import { cpSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import { expect, test } from "vitest";
import { serve } from "../support/api.js";
import { folderWith, runCli } from "../support/cli.js";
import { docFile } from "../support/doc-files.js";
import { run } from "./support/commands.js";
import { ROOT } from "./support/project.js";

const EVERY_SCALAR = `
  CREATE TYPE mood AS ENUM ('calm', 'wide awake');
  CREATE TABLE samples (
    id bigint PRIMARY KEY, price numeric NOT NULL, seen_at timestamptz NOT NULL, local_at timestamp NOT NULL,
    day date NOT NULL, clock time NOT NULL, span interval NOT NULL, token uuid NOT NULL, bytes bytea NOT NULL,
    mood mood NOT NULL, note text, doc jsonb, ratio real, sizes int[]);
  INSERT INTO samples VALUES (1, 0.99, now(), now(), now(), now(), '1 day', gen_random_uuid(), 'x', 'calm', NULL, '{}', 0.5, '{1}')`;

const QUERY = `query Samples($id: BigInt, $price: Decimal) {
  samples(where: { databaseId: { eq: $id }, price: { lt: $price } }) {
    nodes { databaseId price seenAt localAt day clock span token bytes mood note doc ratio sizes }
  }
}`;

const program = (answer: unknown) => `
  import type { ResultOf, VariablesOf } from "@graphql-typed-document-node/core";
  import { graphql } from "./gql/index.js";

  const query = graphql(\`${QUERY}\`);
  type Sample = NonNullable<ResultOf<typeof query>["samples"]>["nodes"][number];
  type Same<A, B> = (<T>() => T extends A ? 1 : 2) extends <T>() => T extends B ? 1 : 2 ? true : false;

  export const exact: Same<Sample, {
    databaseId: string; price: string; seenAt: string; localAt: string; day: string; clock: string; span: string;
    token: string; bytes: string; mood: "CALM" | "WIDE_AWAKE"; note: string | null; doc: unknown;
    ratio: number | null; sizes: (number | null)[] | null;
  }> = true;
  export const answer: ResultOf<typeof query> = ${JSON.stringify(answer)};
  export const variables: VariablesOf<typeof query> = { id: 1, price: "1.5" };
  // @ts-expect-error A BigInt is a string or a number.
  export const misuse: VariablesOf<typeof query> = { id: true };
`;

test("the scalar mapping in the docs gives exact types, which a real answer fits", async () => {
  const server = await serve(EVERY_SCALAR);
  const answer = await server.data(QUERY, { id: 1, price: "1.5" });
  expect(answer.samples.nodes).toHaveLength(1);

  const cwd = folderWith({ "codegen.mjs": docFile("docs/clients.md", "codegen.mjs"), "src/app.ts": program(answer) });
  // The generator has a package of its own, since its dependencies ask for a newer Node than edgewise does.
  cpSync(join(ROOT, "test/system/codegen"), cwd, { recursive: true });
  await runCli(["schema", "--database", server.database.url, "--out", "schema.graphql"], { cwd });
  await run("npm ci --ignore-scripts && npx graphql-codegen --config codegen.mjs", { cwd });
  const compilerOptions = { strict: true, noEmit: true, module: "Preserve", skipLibCheck: true };
  writeFileSync(join(cwd, "tsconfig.json"), JSON.stringify({ compilerOptions }));
  expect(await run(`"${ROOT}node_modules/.bin/tsc"`, { cwd })).toBe("");
});
