import { existsSync } from "node:fs";
import { delimiter, join } from "node:path";
import { type Browser, chromium, type Locator, type Page } from "playwright-core";
import { afterAll, expect, onTestFinished } from "vitest";

const QUIET = [
  "--disable-background-networking",
  "--disable-component-update",
  "--disable-sync",
  "--disable-quic",
  "--no-first-run",
];

export const PATIENCE = { timeout: 60_000 };

let browser: Browser | undefined;

afterAll(() => browser?.close());

function findChromium(): string {
  const folders = process.env.PATH?.split(delimiter) ?? [];
  const found = folders.map((folder) => join(folder, "chromium")).find(existsSync);
  if (!found) throw new Error('These tests need "chromium" on PATH. On Debian: apt-get install chromium');
  return found;
}

/** A page with no history, closed when the test ends. `problems` gathers its exceptions and console errors. */
export async function newPage(): Promise<{ page: Page; problems: string[] }> {
  browser ??= await chromium.launch({ executablePath: findChromium(), args: QUIET });
  const context = await browser.newContext({ viewport: { width: 1200, height: 720 }, timezoneId: "UTC" });
  context.setDefaultTimeout(PATIENCE.timeout);
  onTestFinished(() => context.close());
  const page = await context.newPage();
  const problems: string[] = [];
  page.on("pageerror", (error) => problems.push(error.message));
  page.on("console", (message) => message.type() === "error" && problems.push(message.text()));
  return { page, problems };
}

export const expectTexts = (locator: Locator) => expect.poll(() => locator.allTextContents(), PATIENCE);

/** Keeps a list scrolled to its bottom until `isDone`. */
export async function scrollUntil(list: Locator, isDone: () => Promise<boolean>): Promise<void> {
  const step = () => list.evaluate((element) => element.scrollTo(0, element.scrollHeight)).then(isDone);
  await expect.poll(step, { timeout: 240_000 }).toBe(true);
}

/** Saves a picture, if SCREENSHOTS names a folder. */
export async function screenshot(page: Page, name: string): Promise<void> {
  if (process.env.SCREENSHOTS) await page.screenshot({ path: join(process.env.SCREENSHOTS, `${name}.png`) });
}
