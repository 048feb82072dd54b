import type { Statement } from "../db/statement.js";
import { qualifiedName } from "../identifiers.js";
import type { Column, Table } from "../model/types.js";
import { arrayText } from "../model/values/codecs.js";

// RETURNING says nothing of a row that a statement reaches and then leaves alone. So such a statement writes a note
// in a setting of the transaction, and the next statement reads it.

export const NOTE = "current_setting('edgewise.note')";

/** A condition that is always true, and replaces the note. */
export const noteSql = (text: string): string => `set_config('edgewise.note', ${text}, true) IS NOT NULL`;

export const CLEAR_NOTE: Statement = { text: `SELECT ${noteSql("''")}`, values: [] };
export const READ_NOTE: Statement = { text: `SELECT ${NOTE}`, values: [] };

/** Waits until no other transaction holds this subject, and then holds it. It stands in where no row can be locked. */
export const turnStatement = (table: Table, subject: string): Statement => ({
  text: "SELECT pg_advisory_xact_lock(hashtextextended($1, 0))",
  values: [`edgewise ${table.identity} ${subject}`],
});

/** Whether the role may lock rows, read system columns, and read these columns of a row that it has created. */
export const privilegesStatement = (table: Table, columns: Column[]): Statement => ({
  text: `SELECT has_any_column_privilege(id, 'UPDATE'), has_table_privilege(id, 'SELECT'),
    true = ALL (SELECT has_column_privilege(id, name, 'SELECT') FROM unnest($2::text[]) name)
    AND (NOT row_security_active(id) OR EXISTS (
      SELECT FROM pg_catalog.pg_policy, unnest(polroles) role
      WHERE polrelid = id AND polpermissive AND polcmd IN ('r', '*') AND (role = 0 OR pg_has_role(role, 'USAGE'))))
    FROM (SELECT $1::regclass::oid) relation(id)`,
  values: [qualifiedName(table.schema, table.name), arrayText(columns.map(({ name }) => name))],
});
