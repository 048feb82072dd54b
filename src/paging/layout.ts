import type { Column, Relation } from "../model/types.js";
import { remember } from "../values.js";
import { encodeGlobalId } from "./global-id.js";
import type { Selection } from "./selection.js";
import type { Key, RawRow, Row } from "./types.js";

/** Where a selection's values stand in a result row: the table's own columns, then those of each join in turn. */
export interface Layout {
  columns: Column[];
  joins: { relation: Relation; layout: Layout }[];
  /** The place after its last value. */
  end: number;
  read(raw: RawRow): Row;
}

const layouts = new WeakMap<Selection, Layout>();

export const layoutOf = (selection: Selection): Layout => remember(layouts, selection, () => arrange(selection, 0));

/** The property under which a row carries its key for a to-many relation. No field can have this name. */
export const linkProperty = (relation: Relation): string => `@${relation.field}`;

type Step = (raw: RawRow, row: Row) => void;

/** `witness` is read first, to tell a row that a join did not find from one whose values are NULL. */
function arrange(selection: Selection, start: number, witness?: Column): Layout {
  const columns = witness ? [witness] : [];
  const placeOf = (column: Column): number =>
    start + (columns.includes(column) ? columns.indexOf(column) : columns.push(column) - 1);

  const steps: Step[] = [];
  if (selection.globalId) {
    const places = selection.table.key.map(placeOf);
    steps.push((raw, row) => {
      const key = keyAt(raw, places);
      row.id = key.includes(null) ? null : encodeGlobalId(selection.table, key);
    });
  }
  for (const column of selection.columns) steps.push(valueStep(column, placeOf(column)));
  for (const relation of selection.linked) {
    const places = relation.sourceColumns.map(placeOf);
    const property = linkProperty(relation);
    steps.push((raw, row) => {
      row[property] = keyAt(raw, places);
    });
  }

  let end = start + columns.length;
  const joins = [...selection.joined].map(([relation, nested]) => {
    const place = end;
    const layout = arrange(nested, place, relation.targetColumns[0]);
    end = layout.end;
    steps.push((raw, row) => {
      row[relation.field] = raw[place] === null ? null : layout.read(raw);
    });
    return { relation, layout };
  });

  const read = (raw: RawRow): Row => {
    const row: Row = {};
    for (const step of steps) step(raw, row);
    return row;
  };
  return { columns, joins, end, read };
}

function valueStep({ field, section, type: { read } }: Column, place: number): Step {
  return (raw, row) => {
    const text = raw[place] as string | null;
    if (section) row[section] ??= Object.create(null);
    (section ? (row[section] as Row) : row)[field] = text === null ? null : read(text);
  };
}

const keyAt = (raw: RawRow, places: number[]): Key => places.map((place) => raw[place] as string | null);
