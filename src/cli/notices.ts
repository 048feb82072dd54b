import type { Instance } from "../app/instance.js";

export const noticeTexts = ({ served }: Instance): string[] =>
  (served.model.notices as (string | { text: string })[]).map((each) => (typeof each === "string" ? each : each.text));

export function printNotices(instance: Instance): void {
  // A name from the database may hold anything, even a terminal's escape codes.
  for (const text of noticeTexts(instance)) console.error(`Notice: ${text.replace(/\p{Cc}/gu, " ")}`);
}
