import type { RowFilter } from "../../config/types.js";
import { readPages } from "../../engine/pages.js";
import { asError, hasCode } from "../../errors.js";
import type { Column, Link, Table } from "../../model/types.js";
import type { ValueType } from "../../model/values/types.js";
import { NO_NEEDS } from "../../plan/selection.js";
import { parseCall, takesArguments } from "../../request/exprs.js";
import { decodeGlobalId } from "../../request/global-id.js";
import { parseKey, type Reference } from "../../request/keys.js";
import { firstRows, NO_ORDER } from "../../request/page.js";
import type { Origin, Row } from "../../request/types.js";
import type { Execution, MakeAction } from "../execution.js";
import { selectionOf, valuesOf } from "../operation/needs.js";
import { type Step, stepsFor } from "../operation/steps.js";

/** Finds one row. Its connections need only the key that it is found by, so they are read in the same round trip. */
function find({ link, key, origins }: Reference, steps: Step[], execution: Execution): Promise<Row | null> {
  const found = execution.request.finder.find(link, key, selectionOf(link.target, steps, execution), origins);
  for (const step of steps) {
    const early = step.meaning?.kind === "many" ? execution.actions.get(step.node)?.early : undefined;
    // The user may have no other way to a junction's rows, so even their number must not show in the time that is taken.
    if (!early || early.relation.onlySource || (early.relation.junction && link.target.guarded)) continue;
    const indexes = early.relation.sourceColumns.map((column) => link.targetColumns.indexOf(column));
    if (!indexes.includes(-1)) early.start(indexes.map((index) => key[index] ?? null));
  }
  return found;
}

export const lookupAction =
  (link: Link): MakeAction =>
  (step, args, execution) => {
    const reference = parseKey(link, args, "");
    return { size: 1, statements: execution.share(link), run: () => find(reference, step.children, execution) };
  };

const FROM_ID: Origin = { code: "INVALID_ARGUMENT", path: "id" };

/** For these, a text that PostgreSQL has printed comes back the same when it is read and written again. */
const CHECKED_SCALARS = new Set<ValueType["scalar"]>(["Int", "BigInt", "Decimal", "UUID", "Date"]);

/** Spares PostgreSQL a key that it would refuse, and with it the whole batch. */
const mayBeOf = (type: ValueType, text: string): boolean =>
  type.element !== undefined || !CHECKED_SCALARS.has(type.scalar) || type.write(type.read(text)) === text;

export const nodesAction =
  (isList: boolean): MakeAction =>
  (step, args, execution) => {
    const ids = isList ? (args.ids as string[]) : [args.id];
    const references = ids.map((id): Reference | undefined => {
      const { table, key = [] } = decodeGlobalId(id, execution.model.byIdentity) ?? {};
      const fits = table?.key.every(({ type }, index) => mayBeOf(type, key[index] as string));
      return table && fits ? { link: table.byKey, key, origins: key.map(() => FROM_ID) } : undefined;
    });
    const types = new Map<string, number>();
    let statements = 0;
    for (const { link } of references.filter((each) => each !== undefined)) {
      types.set(link.target.names.type, (types.get(link.target.names.type) ?? 0) + 1);
      statements += execution.share(link);
    }
    const { budget } = execution.request;
    const findOne = (reference: Reference | undefined): Promise<Row | null> | null =>
      reference ? findNode(reference, step, execution) : null;
    /** The list may be long, so each row waits for its turn. An error fails its own item alone. */
    async function findItem(reference: Reference | undefined): Promise<unknown> {
      const row = await findOne(reference);
      const values = row ? valuesOf(stepsFor(step, row.__typename as string)) : 0;
      budget.chargeValues(values);
      await budget.turnFor(values);
      return row;
    }
    const run = (): unknown =>
      isList ? references.map((each) => findItem(each).catch(asError)) : findOne(references[0]);
    return { size: ids.length, statements, types, run };
  };

async function findNode(reference: Reference, step: Step, execution: Execution): Promise<Row | null> {
  const { link, key, origins } = reference;
  const { type } = link.target.names;
  try {
    const row = await find(reference, stepsFor(step, type), execution);
    return row && Object.assign(row, { __typename: type });
  } catch (error) {
    // A row that does not exist or may not be seen is null. A bad or forbidden field of any other row is an error.
    if (!hasCode(error, "INVALID_ARGUMENT") && !hasCode(error, "FORBIDDEN")) throw error;
    const bare = execution.request.finder.find(link, key, selectionOf(link.target, NO_STEPS, execution), origins);
    if (await bare.catch(() => null)) throw error;
    return null;
  }
}

const NO_STEPS: Step[] = [];

/** A column that takes arguments, or is served under another name. Its value has been read with its row. */
export const callAction =
  (column: Column): MakeAction =>
  (_step, args, { memo }) => {
    const property = takesArguments(column) ? memo.propertyOf(parseCall(column, args, "")) : column.field;
    return { statements: 0, run: (row: Row) => row[property] };
  };

export const viewerAction =
  (table: Table, where: RowFilter): MakeAction =>
  (step, _args, execution) => ({
    size: 1,
    statements: 1,
    async run() {
      if (execution.isAnonymous) return null;
      const { request } = execution;
      const rowSet = { table, filter: request.scopes.evaluate(where, table, "viewer rule"), link: null };
      const needs = { ...NO_NEEDS, selection: selectionOf(table, step.children, execution) };
      const [page] = await readPages(request, { rowSet, order: NO_ORDER, window: firstRows(2) }, needs, null);
      const [row = null, another] = page?.nodes ?? [];
      // To pick one could show another user's row as the viewer's own.
      if (another) throw new Error(`viewer.where matches several rows of "${table.entry}". It must match one.`);
      return row;
    },
  });
