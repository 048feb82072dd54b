import type { CatalogType } from "../../catalog/types.js";
import { qualifiedName } from "../../identifiers.js";
import { remember } from "../../values.js";
import { nameEnum } from "../names/enums.js";
import type { GlobalNames } from "../names/tables.js";
import type { Notice } from "../notices.js";
import { TEXT, TYPE_TABLE, valueType } from "./builtins.js";
import * as codecs from "./codecs.js";
import type { ValueType } from "./types.js";

/** Turns the catalog's types into value types, each once. */
export class TypeResolver {
  readonly #resolved = new Map<number, ValueType>();
  /** The notices about each type. They are given only once a column that clients can see has that type. */
  readonly #heldNotices = new Map<number, Notice[]>();

  constructor(
    private readonly types: Map<number, CatalogType>,
    private readonly names: GlobalNames,
    private readonly notices: Notice[],
  ) {}

  resolve(oid: number): ValueType {
    return remember(this.#resolved, oid, () => this.#build(this.#get(oid)));
  }

  /** As `resolve`, for a value that clients see. */
  resolveServed(oid: number): ValueType {
    const type = this.resolve(oid);
    for (let part = oid; part !== 0; part = this.#get(part).baseOid || this.#get(part).elementOid) {
      this.notices.push(...(this.#heldNotices.get(part)?.splice(0) ?? []));
    }
    return type;
  }

  /** As `resolveServed`, for an argument. It keeps its exact type, by which PostgreSQL chooses among overloads. */
  resolveArgument(oid: number): ValueType {
    const type = this.resolveServed(oid);
    const { kind, arrayOid } = this.#get(oid);
    // Money has to pass through numeric, so it cannot do without its cast.
    if ((kind !== "domain" && !type.oids) || type.readCast) return type;
    return { ...type, cast: "", arrayCast: "", oids: { value: oid, array: arrayOid } };
  }

  /** A column's modifier and whether its type brings a default, looking through domains. */
  declaration(oid: number, modifier: number): { base: string; modifier: number; hasDefault: boolean } {
    const type = this.#get(oid);
    if (type.kind !== "domain") return { base: type.name, modifier, hasDefault: false };
    return { ...this.declaration(type.baseOid, type.baseModifier), hasDefault: type.hasDefault };
  }

  /** Whether a value of this type is a table's row, or has one inside. */
  holdsTableRow(oid: number): boolean {
    const { isTableRow, baseOid, elementOid, attributeOids } = this.#get(oid);
    return isTableRow || [baseOid, elementOid, ...attributeOids].some((part) => part !== 0 && this.holdsTableRow(part));
  }

  #get(oid: number): CatalogType {
    return this.types.get(oid) as CatalogType;
  }

  #build(type: CatalogType): ValueType {
    if (type.kind === "domain") {
      const base = this.resolve(type.baseOid);
      // PostgreSQL finds no operator for a domain over an enum.
      if (typeof base.scalar === "string" || base.element) return base;
      return base.oids ? { ...base, unwrapsDomain: true } : { ...base, columnCast: base.cast };
    }
    const named = this.#buildNamed(type);
    return type.usableByAll ? named : this.#withoutName(named, type);
  }

  /** Plain SQL can use a column whose type lies in a schema without USAGE, so long as it names nothing there. */
  #withoutName(named: ValueType, type: CatalogType): ValueType {
    const unnamed = { ...named, cast: "", arrayCast: "", oids: { value: type.oid, array: type.arrayOid } };
    if (named.operatorSchema !== type.schema) return unnamed;
    const effect = type.usableByAny ? "that role cannot filter or page by it" : "it is compared and sorted as text";
    const text = `A serving role has no USAGE on schema "${type.schema}", which holds the operators of type ${type.name}, so ${effect}. GRANT USAGE on the schema to mend that.`;
    this.#heldNotices.set(type.oid, [{ kind: "order", text }]);
    if (type.usableByAny) return unnamed;
    const { cast, arrayCast } = TEXT;
    return { ...unnamed, cast, arrayCast, columnCast: cast, operatorSchema: null, sortsAsText: true };
  }

  #buildNamed(type: CatalogType): ValueType {
    const sqlName = sqlNameOf(type);
    if (type.kind === "enum" && type.labels.length > 0) {
      const notices: Notice[] = [];
      const scalar = nameEnum(type, this.names.types, notices);
      this.#heldNotices.set(type.oid, notices);
      return valueType(sqlName, { scalar, ...codecs.enumeration(scalar), hasExtremes: true });
    }
    const element = type.elementOid && type.delimiter === "," ? this.resolve(type.elementOid) : undefined;
    if (element && !element.element) {
      return valueType(sqlName, {
        scalar: element.scalar,
        element,
        ...codecs.list(element),
        family: element.sortable ? "list" : "plainList",
        sortable: element.sortable,
        alwaysNullable: true,
        ...(element.readCast && { cast: `${element.readCast}[]::${sqlName}`, readCast: `${element.readCast}[]` }),
      });
    }
    const known = type.schema === "pg_catalog" || (type.name === "citext" && type.kind === "base");
    return valueType(sqlName, {
      ...((known && TYPE_TABLE.get(type.name)) || { scalar: "String", ...codecs.text }),
      // This array cannot be served as a list. It gets no operators, since `in` would need an array of arrays.
      ...(type.elementOid !== 0 && { family: "opaque" }),
      sortable: this.#isSortable(type),
      composite: type.kind === "composite" || type.name === "record",
      operatorSchema: type.operatorSchema === "pg_catalog" ? null : type.operatorSchema,
    });
  }

  #isSortable(type: CatalogType): boolean {
    if (type.kind === "domain") return this.#isSortable(this.#get(type.baseOid));
    if (type.kind === "composite") return type.attributeOids.every((oid) => this.#isSortable(this.#get(oid)));
    if (type.elementOid) return this.#isSortable(this.#get(type.elementOid));
    // The built-in types without an array type, such as pg_node_tree, cannot be read back from text.
    if (type.kind === "base") return type.operatorSchema !== null && type.arrayName !== null;
    return type.kind !== "pseudo";
  }
}

/** Written bare, "char" and "bit" would mean a length of one. */
function sqlNameOf({ schema, name }: CatalogType): string {
  return schema === "pg_catalog" && TYPE_TABLE.has(name) ? name : qualifiedName(schema, name);
}
