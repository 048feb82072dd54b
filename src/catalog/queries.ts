import { anyText } from "./encodings.js";

// Each query gives one JSON object per row. Its parameters are lists, sent as JSON arrays.

const names = (parameter: string): string => `ARRAY(SELECT json_array_elements_text(${parameter}::json))`;

/** The roles that requests run as: those listed, else the one that logged in. */
const servingRoles = (parameter: string): string => `
  SELECT oid, rolname, rolsuper OR rolbypassrls AS exempt FROM pg_roles
  WHERE CASE json_array_length(${parameter}::json) WHEN 0 THEN rolname = current_user
        ELSE rolname = ANY (${names(parameter)}) END`;

/** Whether every serving role, or some, may name things in a schema. The query must define `serving`. */
const mayUse = (which: "every" | "bool_or", schema: string): string =>
  `(SELECT coalesce(${which}(has_schema_privilege(r.oid, ${schema}, 'USAGE')), true) FROM serving r)`;

/** A table with its partitions and heirs, at any depth. */
const family = (table: string): string => `
  WITH RECURSIVE family(oid) AS (SELECT ${table} UNION SELECT inhrelid FROM pg_inherits JOIN family ON inhparent = family.oid)
  SELECT oid FROM family`;

const isUnlogged = (table: string): string => `(${table}.relpersistence = 'u' OR ${table}.relhassubclass AND EXISTS (
  SELECT FROM pg_class WHERE relpersistence = 'u' AND oid IN (${family(`${table}.oid`)})))`;

const columnNames = (table: string, numbers: string): string => `ARRAY(
  SELECT a.attname FROM unnest(${numbers}) WITH ORDINALITY u(number, place)
  JOIN pg_attribute a ON a.attrelid = ${table} AND a.attnum = u.number ORDER BY u.place)`;

const comment = (oid: string, catalog: string, number = "0"): string => `(
  SELECT ${anyText("description")} FROM pg_description
  WHERE objoid = ${oid} AND classoid = '${catalog}'::regclass AND objsubid = ${number})`;

// From PostgreSQL 16, a member of a role may lack the right to SET ROLE to it.
const MAY_BECOME = "CASE WHEN current_setting('server_version_num')::int >= 160000 THEN 'SET' ELSE 'MEMBER' END";

export const OVERVIEW = `
SELECT json_build_object(
  'database', current_database(),
  'schemas', ARRAY(SELECT nspname FROM pg_namespace WHERE nspname !~ '^pg_' AND nspname <> 'information_schema' ORDER BY 1),
  'roles', ARRAY(
    SELECT json_build_object('name', name, 'exists', r.oid IS NOT NULL,
                             'canBeTaken', coalesce(pg_has_role(session_user, r.oid, ${MAY_BECOME}), false))
    FROM unnest(${names("$1")}) name LEFT JOIN pg_roles r ON r.rolname = name),
  'searchConfig', current_setting('default_text_search_config'),
  'hasRowSecurity', EXISTS (SELECT FROM pg_class WHERE relrowsecurity))`;

/**
 * Whether values that are equal in column `a` are also equal in the index, whose operator class for it is `o`. That
 * holds for text_pattern_ops or another collation on text, but not for either on a column that ignores case.
 */
const SAME_EQUALITY = `
  (i.indcollation[k] = a.attcollation OR NOT EXISTS (SELECT FROM pg_collation WHERE oid = a.attcollation AND NOT collisdeterministic))
  AND (SELECT amopopr FROM pg_amop WHERE amopfamily = o.opcfamily AND amopstrategy = 3
                                     AND amoplefttype = o.opcintype AND amoprighttype = o.opcintype) IS NOT DISTINCT FROM (
    SELECT p.amopopr FROM pg_type t, pg_opclass d JOIN pg_amop p ON p.amopfamily = d.opcfamily
    WHERE t.oid = a.atttypid AND d.opcmethod = o.opcmethod AND d.opcdefault AND d.opcintype IN (t.oid, t.typbasetype, o.opcintype)
      AND p.amopstrategy = 3 AND p.amoplefttype = d.opcintype AND p.amoprighttype = d.opcintype
    ORDER BY d.opcintype = o.opcintype LIMIT 1)`;

export const TABLES = `
WITH serving AS MATERIALIZED (${servingRoles("$2")})
SELECT json_build_object(
  'oid', c.oid::int8, 'schema', n.nspname, 'name', c.relname,
  'kind', CASE c.relkind WHEN 'v' THEN 'view' WHEN 'm' THEN 'materialized view' WHEN 'f' THEN 'foreign table' ELSE 'table' END,
  'comment', ${comment("c.oid", "pg_class")},
  'estimatedRows', CASE c.relkind
    WHEN 'p' THEN (SELECT coalesce(sum(greatest(p.reltuples, 0)), 0) FROM pg_partition_tree(c.oid) t
                   JOIN pg_class p ON p.oid = t.relid WHERE t.isleaf)
    ELSE CASE WHEN c.reltuples > 0 THEN c.reltuples ELSE pg_stat_get_live_tuples(c.oid) END END,
  'remote', CASE c.relkind
    WHEN 'p' THEN EXISTS (SELECT FROM pg_partition_tree(c.oid) t JOIN pg_class p ON p.oid = t.relid WHERE p.relkind = 'f')
    ELSE c.relkind = 'f' END,
  'unlogged', ${isUnlogged("c")},
  'rowSecurity', c.relrowsecurity,
  -- A call that stands before any subquery is one whose result the planner can look at.
  'plannedForUser', c.relrowsecurity AND EXISTS (
    SELECT FROM pg_policy WHERE polrelid = c.oid AND split_part(pg_get_expr(polqual, polrelid), 'SELECT ', 1) ~ '[[:alnum:]_"][(]'),
  'inherited', c.relkind = 'r' AND c.relhassubclass AND EXISTS (SELECT FROM pg_inherits WHERE inhparent = c.oid),
  'bypassingRoles', ARRAY(
    SELECT r.rolname FROM serving r
    WHERE c.relrowsecurity AND (r.exempt OR (NOT c.relforcerowsecurity AND pg_has_role(r.oid, c.relowner, 'USAGE')))
    ORDER BY 1),
  'columns', ARRAY(
    SELECT json_build_object(
      'name', a.attname, 'typeOid', a.atttypid::int8, 'typeModifier', a.atttypmod,
      -- A NOT NULL constraint that is not yet validated says nothing about the rows that were there before it.
      'notNull', a.attnotnull AND NOT EXISTS (
        SELECT FROM pg_constraint k WHERE k.conrelid = c.oid AND k.contype = 'n' AND NOT k.convalidated AND k.conkey[1] = a.attnum),
      'hasDefault', a.atthasdef OR a.attidentity <> '',
      'generated', a.attgenerated <> '' OR a.attidentity = 'a',
      'collation', (SELECT format('%s.%I', l.collnamespace::regnamespace, l.collname) FROM pg_collation l
                    WHERE l.oid = a.attcollation AND l.collname <> 'default'),
      'collationIsPrivate', EXISTS (SELECT FROM pg_collation l WHERE l.oid = a.attcollation AND l.collname <> 'default'
                                                               AND NOT ${mayUse("every", "l.collnamespace")}),
      'looseCollation', EXISTS (SELECT FROM pg_collation l WHERE l.oid = a.attcollation AND NOT l.collisdeterministic),
      'readable', EXISTS (SELECT FROM serving r WHERE has_schema_privilege(r.oid, n.oid, 'USAGE')
                                                  AND has_column_privilege(r.oid, c.oid, a.attnum, 'SELECT')),
      'comment', ${comment("c.oid", "pg_class", "a.attnum")})
    FROM pg_attribute a WHERE a.attrelid = c.oid AND a.attnum > 0 AND NOT a.attisdropped ORDER BY a.attnum),
  'indexes', ARRAY(
    SELECT json_build_object(
      'name', x.relname, 'unique', i.indisunique, 'primary', i.indisprimary,
      -- The column exists from PostgreSQL 15 on.
      'nullsEqual', i.indisunique AND coalesce((to_jsonb(i) ->> 'indnullsnotdistinct')::bool, false),
      'deferrable', NOT i.indimmediate, 'temporal', i.indisunique AND i.indisexclusion,
      'predicate', pg_get_expr(i.indpred, i.indrelid),
      'columns', ARRAY(
        SELECT json_build_object(
          'name', a.attname,
          'expression', CASE WHEN a.attname IS NULL THEN pg_get_indexdef(i.indexrelid, k + 1, false) END,
          'sameEquality', a.attname IS NOT NULL AND (i.indisexclusion OR i.indisunique AND ${SAME_EQUALITY}),
          'plain', coalesce(o.opcdefault AND i.indcollation[k] = a.attcollation, false),
          'descending', i.indoption[k] & 1 <> 0, 'nullsFirst', i.indoption[k] & 2 <> 0)
        FROM generate_series(0, i.indnkeyatts - 1) k
        JOIN pg_opclass o ON o.oid = i.indclass[k]
        LEFT JOIN pg_attribute a ON a.attrelid = c.oid AND a.attnum = i.indkey[k] ORDER BY k))
    FROM pg_index i JOIN pg_class x ON x.oid = i.indexrelid
    WHERE i.indrelid = c.oid AND i.indisvalid
      AND (i.indisunique OR x.relam = (SELECT oid FROM pg_am WHERE amname = 'btree'))
    ORDER BY x.relname),
  'constraints', ARRAY(
    SELECT json_build_object(
      'name', k.conname, 'columns', ${columnNames("c.oid", "k.conkey")},
      'targetOid', k.confrelid::int8,
      'temporal', k.contype = 'f' AND EXISTS (SELECT FROM pg_index WHERE indexrelid = k.conindid AND indisexclusion),
      'targetColumns', ${columnNames("k.confrelid", "k.confkey")})
    FROM pg_constraint k WHERE k.conrelid = c.oid AND k.conparentid = 0 ORDER BY k.conname))
FROM pg_class c JOIN pg_namespace n ON n.oid = c.relnamespace
WHERE n.nspname = ANY (${names("$1")}) AND c.relkind IN ('r', 'p', 'v', 'm', 'f') AND NOT c.relispartition
  AND NOT EXISTS (SELECT FROM pg_depend d WHERE d.classid = 'pg_class'::regclass AND d.objid = c.oid AND d.deptype = 'e')
ORDER BY array_position(${names("$1")}, n.nspname::text), c.relname`;

export const VIEW_SOURCES = `
WITH RECURSIVE reads(view, reader, source) AS (
  SELECT c.oid, c.oid, c.oid FROM pg_class c JOIN pg_namespace n ON n.oid = c.relnamespace
  WHERE c.relkind IN ('v', 'm') AND n.nspname = ANY (${names("$1")})
  UNION
  SELECT reads.view, reads.source, d.refobjid FROM reads
  JOIN pg_rewrite w ON w.ev_class = reads.source AND w.ev_type = '1'
  JOIN pg_depend d ON d.classid = 'pg_rewrite'::regclass AND d.objid = w.oid
                  AND d.refclassid = 'pg_class'::regclass AND d.refobjid <> reads.source)
SELECT json_build_object(
  'viewOid', reads.view::int8, 'oid', t.oid::int8, 'name', t.relname, 'rowSecurity', t.relrowsecurity,
  'unlogged', ${isUnlogged("t")},
  'bypassed', t.relrowsecurity AND (
    v.relkind = 'm' OR
    NOT EXISTS (SELECT FROM pg_options_to_table(v.reloptions)
                WHERE CASE option_name WHEN 'security_invoker' THEN option_value::bool END)
    AND (o.rolsuper OR o.rolbypassrls OR (NOT t.relforcerowsecurity AND pg_has_role(o.oid, t.relowner, 'USAGE')))))
FROM reads JOIN pg_class t ON t.oid = reads.source JOIN pg_class v ON v.oid = reads.reader
JOIN pg_roles o ON o.oid = v.relowner
WHERE reads.source <> reads.view ORDER BY reads.view, t.oid, v.oid`;

/**
 * The triggers and rules that one kind of write to `c` can meet: its own, those of its partitions and heirs, and those
 * beneath a view that passes the write on. In tgtype, 1 means a row trigger, 2 BEFORE and 64 INSTEAD OF.
 */
function interception(triggerBit: number, ruleEvent: string): string {
  const trigger = (bits: number): string => `EXISTS (SELECT FROM pg_trigger
    WHERE tgrelid = reached.oid AND tgenabled IN ('O', 'A') AND tgtype & ${bits | triggerBit} = ${bits | triggerBit})`;
  const rule = (test: string): string => `EXISTS (SELECT FROM pg_rewrite
    WHERE ev_class = reached.oid AND ev_enabled IN ('O', 'A') AND ev_type = '${ruleEvent}' AND ${test})`;
  return `(
    WITH RECURSIVE reached(oid) AS (
      SELECT c.oid
      UNION
      SELECT next.oid FROM reached, LATERAL (
        SELECT inhrelid FROM pg_inherits WHERE inhparent = reached.oid
        UNION ALL
        SELECT d.refobjid FROM pg_rewrite w JOIN pg_depend d ON d.classid = 'pg_rewrite'::regclass AND d.objid = w.oid
        WHERE w.ev_class = reached.oid AND w.ev_type = '1' AND d.refclassid = 'pg_class'::regclass
          AND NOT ${trigger(64)} AND NOT ${rule("is_instead AND ev_qual::text = '<>'")}) next(oid))
    SELECT json_build_object(
      'before', bool_or(${trigger(3)}),
      'after', bool_or(EXISTS (SELECT FROM pg_trigger WHERE tgrelid = reached.oid AND tgenabled IN ('O', 'A') AND NOT tgisinternal
                                 AND tgtype & ${triggerBit} <> 0 AND tgtype & 3 <> 3 AND tgtype & 64 = 0)),
      'instead', bool_or(${trigger(64)} OR ${rule("is_instead")}),
      'rule', bool_or(${rule("true")}),
      'returning', every(NOT ${rule("is_instead")} OR ${rule("ev_action::text LIKE '%:returningList (%'")}))
    FROM reached)`;
}

/**
 * For the tables of the first list; the second has those that clients may write to. PostgreSQL tells what can be
 * written in bits: 4 for UPDATE, 8 for INSERT and 16 for DELETE. It fails on a foreign table whose wrapper has no
 * handler, so it is not asked about one without need.
 */
export const WRITE_FACTS = `
SELECT json_build_object(
  'oid', c.oid::int8,
  'writable', json_build_object('create', bits & 8 <> 0, 'update', bits & 4 <> 0, 'delete', bits & 16 <> 0),
  'derivedColumns', ARRAY(
    SELECT attname FROM pg_attribute WHERE attrelid = c.oid AND attnum > 0 AND CASE
      WHEN asked AND c.relkind = 'v' AND bits = 28 AND NOT c.relhastriggers
           AND NOT EXISTS (SELECT FROM pg_rewrite WHERE ev_class = c.oid AND ev_type <> '1')
      THEN NOT pg_column_is_updatable(c.oid, attnum, true) END
    ORDER BY attnum),
  'defaults', ARRAY(
    SELECT json_build_object('column', a.attname, 'sql', coalesce(pg_get_expr(d.adbin, CASE a.attgenerated WHEN '' THEN 0 ELSE c.oid END),
                                                              pg_get_expr(t.typdefaultbin, 0)))
    FROM pg_attribute a JOIN pg_type t ON t.oid = a.atttypid LEFT JOIN pg_attrdef d ON d.adrelid = c.oid AND d.adnum = a.attnum
    WHERE a.attrelid = c.oid AND a.attnum > 0 AND (a.atthasdef OR t.typdefaultbin IS NOT NULL) ORDER BY a.attnum),
  'interception', CASE WHEN c.relhasrules OR c.relhassubclass
    OR EXISTS (SELECT FROM pg_trigger WHERE tgrelid = c.oid AND NOT tgisinternal) THEN json_build_object(
    'create', ${interception(4, "3")}, 'update', ${interception(16, "2")}, 'delete', ${interception(8, "4")}) END)
FROM pg_class c, LATERAL (SELECT c.relkind IN ('v', 'f') AND (c.oid = ANY (${names("$2")}::oid[])
    OR c.relkind = 'v' AND NOT EXISTS (SELECT FROM pg_foreign_data_wrapper WHERE fdwhandler = 0))) question(asked),
  LATERAL (SELECT CASE WHEN asked THEN pg_relation_is_updatable(c.oid, true) WHEN c.relkind = 'm' THEN 0 ELSE 28 END) answer(bits)
WHERE c.oid = ANY (${names("$1")}::oid[]) ORDER BY c.oid`;

/** The table or view whose row type this is; else 0. */
const tableOfType = (type: string): string =>
  `coalesce((SELECT r.oid::int8 FROM pg_type y JOIN pg_class r ON r.oid = y.typrelid WHERE y.oid = ${type} AND r.relkind <> 'c'), 0)`;

const functionArguments = (modes: string): string => `ARRAY(
  SELECT json_build_object('name', coalesce(a.name, ''), 'typeOid', a.type::int8)
  FROM unnest(coalesce(p.proallargtypes, p.proargtypes::oid[]), p.proargmodes, p.proargnames) WITH ORDINALITY a(type, mode, name, place)
  WHERE coalesce(a.mode, 'i') IN (${modes}) ORDER BY a.place)`;

/** The functions of some schemas that belong to no extension, and those of some names wherever they are. */
export const FUNCTIONS = `
WITH serving AS MATERIALIZED (${servingRoles("$2")})
SELECT json_build_object(
  'schema', n.nspname, 'name', p.proname, 'argumentTypes', oidvectortypes(p.proargtypes),
  'kind', CASE p.prokind WHEN 'f' THEN 'function' WHEN 'p' THEN 'procedure' WHEN 'a' THEN 'aggregate' ELSE 'window function' END,
  'comment', ${comment("p.oid", "pg_proc")},
  'volatile', p.provolatile = 'v', 'securityDefiner', p.prosecdef,
  'executable', EXISTS (SELECT FROM serving r WHERE has_schema_privilege(r.oid, n.oid, 'USAGE')
                                                AND has_function_privilege(r.oid, p.oid, 'EXECUTE')),
  'inputs', ${functionArguments("'i', 'b', 'v'")},
  'defaults', p.pronargdefaults, 'variadic', p.provariadic <> 0,
  'parentOid', ${tableOfType("p.proargtypes[0]")},
  'many', p.proretset, 'returnOid', t.oid::int8, 'returnsVoid', t.oid = 'void'::regtype,
  'tableOid', ${tableOfType("t.oid")},
  'outputs', CASE WHEN t.typrelid = 0 THEN ${functionArguments("'o', 'b', 't'")} ELSE ARRAY(
    SELECT json_build_object('name', attname, 'typeOid', atttypid::int8) FROM pg_attribute
    WHERE attrelid = t.typrelid AND attnum > 0 AND NOT attisdropped ORDER BY attnum) END,
  'pseudoType', (
    SELECT min(format_type(oid, NULL)) FROM pg_type
    WHERE typtype = 'p' AND (oid = ANY (coalesce(p.proallargtypes, p.proargtypes::oid[]))
      OR oid = t.oid AND oid <> 'void'::regtype AND NOT coalesce(p.proargmodes && '{o,b,t}', false))))
FROM pg_proc p JOIN pg_namespace n ON n.oid = p.pronamespace JOIN pg_type t ON t.oid = p.prorettype
WHERE ARRAY[p.proname::text, n.nspname || '.' || p.proname] COLLATE "default" && ${names("$3")}
   OR n.nspname = ANY (${names("$1")})
      AND NOT EXISTS (SELECT FROM pg_depend d WHERE d.classid = 'pg_proc'::regclass AND d.objid = p.oid AND d.deptype = 'e')
ORDER BY n.nspname, p.proname, oidvectortypes(p.proargtypes) COLLATE "C"`;

/** The given types and all that they are made of. */
export const TYPES = `
WITH RECURSIVE serving AS MATERIALIZED (${servingRoles("$2")}),
needed(oid) AS (
  SELECT unnest(${names("$1")})::oid
  UNION
  SELECT part FROM needed JOIN pg_type t USING (oid),
    unnest(ARRAY[t.typbasetype, t.typelem] || ARRAY(
      SELECT atttypid FROM pg_attribute WHERE attrelid = t.typrelid AND attnum > 0 AND NOT attisdropped)) part
  WHERE part <> 0)
SELECT json_build_object(
  'oid', t.oid::int8, 'schema', n.nspname, 'name', t.typname,
  'kind', CASE t.typtype WHEN 'b' THEN 'base' WHEN 'c' THEN 'composite' WHEN 'd' THEN 'domain' WHEN 'e' THEN 'enum'
                         WHEN 'p' THEN 'pseudo' ELSE 'range' END,
  'baseOid', t.typbasetype::int8, 'baseModifier', t.typtypmod, 'hasDefault', t.typdefault IS NOT NULL,
  'elementOid', coalesce((SELECT e.oid::int8 FROM pg_type e WHERE e.oid = t.typelem AND e.typarray = t.oid), 0),
  'arrayName', (SELECT typname FROM pg_type WHERE oid = t.typarray),
  'isTableRow', ${tableOfType("t.oid")} <> 0,
  'arrayOid', t.typarray::int8,
  'usableByAll', ${mayUse("every", "n.oid")}, 'usableByAny', ${mayUse("bool_or", "n.oid")},
  'delimiter', t.typdelim,
  'labels', ARRAY(SELECT enumlabel FROM pg_enum WHERE enumtypid = t.oid ORDER BY enumsortorder),
  'attributeOids', ARRAY(SELECT atttypid::int8 FROM pg_attribute WHERE attrelid = t.typrelid AND attnum > 0 AND NOT attisdropped),
  'operatorSchema', (
    SELECT s.nspname FROM pg_opclass o
    JOIN pg_am m ON m.oid = o.opcmethod AND m.amname = 'btree'
    JOIN pg_amop p ON p.amopfamily = o.opcfamily AND p.amoplefttype = o.opcintype AND p.amoprighttype = o.opcintype
                  AND p.amopstrategy = 1
    -- Some types, such as hstore, sort by operators of other names, which no seek would find.
    JOIN pg_operator x ON x.oid = p.amopopr AND x.oprname = '<'
    JOIN pg_namespace s ON s.oid = x.oprnamespace
    WHERE o.opcdefault AND (o.opcintype = t.oid OR EXISTS (
      SELECT FROM pg_cast WHERE castsource = t.oid AND casttarget = o.opcintype AND castmethod = 'b' AND castcontext = 'i'))
    ORDER BY o.opcintype = t.oid DESC LIMIT 1),
  'comment', ${comment("t.oid", "pg_type")})
FROM needed JOIN pg_type t USING (oid) JOIN pg_namespace n ON n.oid = t.typnamespace`;
