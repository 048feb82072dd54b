import { decodeRow, type Layout } from "../plan/layout.js";
import type { RawRow, Row } from "../request/types.js";
import type { Budget } from "./budget.js";

/** A shorter list or document holds too few values to matter. */
const LONG_TEXT = 256;

/** A JavaScript object or array takes the memory of several plain values. */
const VALUES_PER_MARK: Record<string, number> = { ",": 2, "{": 3, "[": 3 };

/** About how many values lie inside a row's lists and JSON documents. Marks within JSON's strings are not counted. */
function innerValues({ containers, joins }: Layout, raw: RawRow): number {
  let values = 0;
  for (const index of containers) {
    const text = raw[index] ?? "";
    if (text.length < LONG_TEXT) continue;
    for (let at = 0, inString = false; at < text.length; at++) {
      const character = text[at] as string;
      if (character === "\\") at++;
      else if (character === '"') inString = !inString;
      else if (!inString && (character === "," || character === "{" || character === "["))
        values += VALUES_PER_MARK[character] as number;
    }
  }
  for (const { layout } of joins) values += innerValues(layout, raw);
  return values;
}

const hasContainers = ({ containers, joins }: Layout): boolean =>
  containers.length > 0 || joins.some(({ layout }) => hasContainers(layout));

export interface Decoded {
  nodes: Row[];
  /** How many values lie inside the rows' lists and documents. */
  innerValues: number;
}

/** A few megabytes of lists can hold millions of values, so those are counted first, and decoded over several turns. */
export function decodeRows(layout: Layout, raws: RawRow[], budget: Budget): Decoded | Promise<Decoded> {
  if (budget.boundsResponse && hasContainers(layout)) return decodeInTurns(layout, raws, budget);
  return { nodes: raws.map((raw) => decodeRow(layout, raw, budget)), innerValues: 0 };
}

async function decodeInTurns(layout: Layout, raws: RawRow[], budget: Budget): Promise<Decoded> {
  const decoded: Decoded = { nodes: [], innerValues: 0 };
  for (const raw of raws) {
    const values = innerValues(layout, raw);
    if (values > 0) {
      budget.chargeValues(values);
      decoded.innerValues += values;
      await budget.turnFor(values);
    }
    decoded.nodes.push(decodeRow(layout, raw, budget));
  }
  return decoded;
}
