import { existsSync } from "node:fs";
import { posix } from "node:path";
import { expect, test } from "vitest";
import { DOC_PAGES, readPage } from "../support/docs.js";

const prose = (page: string) => readPage(page).replace(/^ *```[\s\S]*?^ *```$/gm, "");

/** The anchors that GitHub gives a page's headings. */
const anchorsOf = (page: string) =>
  [...prose(page).matchAll(/^#+ (.*)/gm)].map(([, heading]) =>
    heading
      .toLowerCase()
      .replace(/[^\w -]/g, "")
      .replaceAll(" ", "-"),
  );

test.each(DOC_PAGES)("each link of %s leads to a file and a heading that exist", (page) => {
  const links = [...prose(page).matchAll(/\]\((?!https?:)([^)]+)\)/g)].map(([, link]) => link);
  const broken = links.filter((link) => {
    const [path, anchor] = link.split("#");
    const target = path ? posix.join(posix.dirname(page), path) : page;
    return !existsSync(new URL(`../../${target}`, import.meta.url)) || (anchor && !anchorsOf(target).includes(anchor));
  });
  expect(broken).toEqual([]);
});

test("the README's table lists every page", () => {
  expect(DOC_PAGES.filter((page) => page !== "README.md" && !readPage("README.md").includes(`](${page}) |`))).toEqual(
    [],
  );
});
