const LETTER = String.raw`[\w$\u0080-\uffff]`;

/** One token of SQL. Only the last two groups are of interest; the others are matched so that they are passed over. */
const TOKEN = new RegExp(
  [
    String.raw`--[^\n\r]*`,
    String.raw`e'(?:[^'\\]|\\.|'')*'`,
    "'[^']*'",
    '"[^"]*"',
    String.raw`\$(?<tag>(?!\d)[\w\u0080-\uffff]*)\$.*?\$\k<tag>\$`,
    String.raw`(?<commentStart>/\*)`,
    String.raw`(?<!\.\s*)args\s*\.\s*(?<name>"[^"]+"|${LETTER}+)`,
    `${LETTER}+`,
  ].join("|"),
  "gis",
);

/** Replaces each `args.name` in a computed field's SQL, but not inside strings, comments or quoted names. */
export function fillArguments(expression: string, sqlOf: (name: string) => string): string {
  const tokens = new RegExp(TOKEN);
  let filled = "";
  let copied = 0;
  for (let token = tokens.exec(expression); token; token = tokens.exec(expression)) {
    const { commentStart, name } = token.groups ?? {};
    if (commentStart) tokens.lastIndex = endOfComment(expression, token.index);
    if (name === undefined) continue;
    // Without the parentheses, a cast in the replacement would run into a subscript that follows it.
    filled += `${expression.slice(copied, token.index)}(${sqlOf(name.replaceAll('"', ""))})`;
    copied = tokens.lastIndex;
  }
  return filled + expression.slice(copied);
}

/** In PostgreSQL, block comments nest. */
function endOfComment(text: string, start: number): number {
  let depth = 0;
  for (const mark of text.slice(start).matchAll(/\/\*|\*\//g)) {
    depth += mark[0] === "/*" ? 1 : -1;
    if (depth === 0) return start + mark.index + 2;
  }
  return text.length;
}
