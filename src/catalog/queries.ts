// Each query gives one JSON value a row. Lists of schemas and roles arrive as JSON arrays.

const names = (parameter: string): string => `ARRAY(SELECT json_array_elements_text(${parameter}::json))`;

/** The roles that requests run as: those listed, else the one that logged in. */
const servingRoles = (parameter: string): string => `
  SELECT oid, rolname, rolsuper OR rolbypassrls AS exempt FROM pg_roles
  WHERE CASE json_array_length(${parameter}::json) WHEN 0 THEN rolname = current_user
        ELSE rolname = ANY (${names(parameter)}) END`;

const columnNames = (table: string, numbers: string): string => `ARRAY(
  SELECT a.attname FROM unnest(${numbers}) WITH ORDINALITY u(number, place)
  JOIN pg_attribute a ON a.attrelid = ${table} AND a.attnum = u.number ORDER BY u.place)`;

const comment = (oid: string, catalog: string, number = "0"): string => `(
  SELECT description FROM pg_description
  WHERE objoid = ${oid} AND classoid = '${catalog}'::regclass AND objsubid = ${number})`;

export const OVERVIEW = `
SELECT json_build_object(
  'database', current_database(),
  'schemas', ARRAY(SELECT nspname FROM pg_namespace WHERE nspname !~ '^pg_' AND nspname <> 'information_schema' ORDER BY 1),
  'roles', ARRAY(
    SELECT json_build_object('name', name, 'exists', r.oid IS NOT NULL,
                             'canBeTaken', coalesce(pg_has_role(session_user, r.oid, 'MEMBER'), false))
    FROM unnest(${names("$1")}) name LEFT JOIN pg_roles r ON r.rolname = name),
  'searchConfig', current_setting('default_text_search_config'),
  'hasRowSecurity', EXISTS (SELECT FROM pg_class WHERE relrowsecurity))`;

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
  'rowSecurity', c.relrowsecurity,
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
      'looseCollation', EXISTS (SELECT FROM pg_collation l WHERE l.oid = a.attcollation AND NOT l.collisdeterministic),
      'readable', EXISTS (SELECT FROM serving r WHERE has_schema_privilege(r.oid, n.oid, 'USAGE')
                                                  AND has_column_privilege(r.oid, c.oid, a.attnum, 'SELECT')),
      'comment', ${comment("c.oid", "pg_class", "a.attnum")})
    FROM pg_attribute a WHERE a.attrelid = c.oid AND a.attnum > 0 AND NOT a.attisdropped ORDER BY a.attnum),
  'indexes', ARRAY(
    SELECT json_build_object(
      'name', x.relname, 'unique', i.indisunique, 'primary', i.indisprimary,
      'predicate', pg_get_expr(i.indpred, i.indrelid),
      'columns', ARRAY(
        SELECT json_build_object(
          'name', a.attname,
          'plain', coalesce(o.opcdefault AND i.indcollation[k] = a.attcollation, false),
          'descending', i.indoption[k] & 1 <> 0, 'nullsFirst', i.indoption[k] & 2 <> 0)
        FROM generate_series(0, i.indnkeyatts - 1) k
        JOIN pg_opclass o ON o.oid = i.indclass[k]
        LEFT JOIN pg_attribute a ON a.attrelid = c.oid AND a.attnum = i.indkey[k] ORDER BY k))
    FROM pg_index i JOIN pg_class x ON x.oid = i.indexrelid
    WHERE i.indrelid = c.oid AND i.indisvalid AND x.relam = (SELECT oid FROM pg_am WHERE amname = 'btree')
    ORDER BY x.relname),
  'constraints', ARRAY(
    SELECT json_build_object(
      'name', k.conname, 'columns', ${columnNames("c.oid", "k.conkey")},
      'targetOid', k.confrelid::int8,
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
  'viewOid', reads.view::int8, 'tableOid', t.oid::int8, 'tableName', t.relname, 'rowSecurity', t.relrowsecurity,
  'bypassed', t.relrowsecurity AND (
    v.relkind = 'm' OR
    NOT EXISTS (SELECT FROM pg_options_to_table(v.reloptions)
                WHERE CASE option_name WHEN 'security_invoker' THEN option_value::bool END)
    AND (o.rolsuper OR o.rolbypassrls OR (NOT t.relforcerowsecurity AND pg_has_role(o.oid, t.relowner, 'USAGE')))))
FROM reads JOIN pg_class t ON t.oid = reads.source JOIN pg_class v ON v.oid = reads.reader
JOIN pg_roles o ON o.oid = v.relowner
WHERE reads.source <> reads.view ORDER BY reads.view, t.oid, v.oid`;

/** The given types and all that they are made of. */
export const TYPES = `
WITH RECURSIVE needed(oid) AS (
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
