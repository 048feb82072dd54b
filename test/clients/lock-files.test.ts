import { readFileSync } from "node:fs";
import { expect, test } from "vitest";

test.for([".", "examples/relay", "test/system/codegen"])("the lock file in %s is bound to no registry", (folder) => {
  const { packages } = JSON.parse(readFileSync(new URL(`../../${folder}/package-lock.json`, import.meta.url), "utf8"));
  expect(Object.keys(packages).length).toBeGreaterThan(1);
  expect(Object.keys(packages).filter((name) => "resolved" in packages[name])).toEqual([]);
});
