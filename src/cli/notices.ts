import { NOTICE_KINDS, type Notice } from "../model/notices.js";

/** How many notices of one kind a start prints. */
const FEW = 3;

/** Prints the notices kind by kind, with those that matter most at the end, where they do not scroll away. */
export function printNotices(notices: Notice[], amount: "few" | "all"): void {
  for (const [kind, heading] of Object.entries(NOTICE_KINDS)) {
    const own = notices.filter((notice) => notice.kind === kind);
    // A line that stands for one notice would take as much room as that notice.
    const shown = amount === "all" || own.length <= FEW + 1 ? own : own.slice(0, FEW);
    // A name from the database may hold anything, even a terminal's escape codes.
    for (const { text } of shown) console.error(`Notice: ${text.replace(/\p{Cc}/gu, " ")}`);
    if (shown.length < own.length) {
      console.error(`  ${heading}: ${own.length - shown.length} more. \`edgewise schema\` prints them all.`);
    }
  }
}
