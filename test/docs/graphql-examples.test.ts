import { beforeAll, describe, expect, test } from "vitest";
import { DEMO_CONFIG } from "../../src/cli/demo.js";
import { serve, type TestServer } from "../support/api.js";
import { demoSql } from "../support/database.js";
import { codeBlocks, DOC_PAGES } from "../support/docs.js";

// Each ```graphql block runs on the demo, in the order of its page. A ```json variables block right after it gives its
// variables, and a ```json result block its whole answer. Any other word after "graphql" marks a block that cannot run.

for (const page of DOC_PAGES) {
  const blocks = codeBlocks(page);
  if (!blocks.some(({ info }) => info === "graphql")) continue;

  describe(page, () => {
    let demo: TestServer;
    beforeAll(async () => {
      demo = await serve(demoSql, DEMO_CONFIG);
    });

    for (const [index, { info, code, line }] of blocks.entries()) {
      if (info !== "graphql") continue;
      const rest = blocks.slice(index + 1);
      const variables = rest[0]?.info === "json variables" ? rest.shift() : undefined;
      const result = rest[0]?.info === "json result" ? rest[0] : undefined;

      test(`the example at line ${line} runs as shown`, async () => {
        const answer = await demo.request(code, variables && JSON.parse(variables.code));
        if (result) expect(answer).toEqual(JSON.parse(result.code));
        else expect(answer).toEqual({ data: expect.any(Object) });
      });
    }
  });
}
