import type { CatalogType } from "../../catalog/types.js";
import { qualifiedName } from "../../identifiers.js";
import { remember } from "../../values.js";
import { nameEnum } from "../names/enums.js";
import type { GlobalNames } from "../names/tables.js";
import { TYPE_TABLE, valueType } from "./builtins.js";
import * as codecs from "./codecs.js";
import type { ValueType } from "./types.js";

/** Turns the catalog's types into value types, each once. */
export class TypeResolver {
  readonly #resolved = new Map<number, ValueType>();
  /** What there is to say of each enum, kept until a column that clients see has it. */
  readonly #unsaid = new Map<ValueType["scalar"], string[]>();

  constructor(
    private readonly types: Map<number, CatalogType>,
    private readonly names: GlobalNames,
    private readonly notices: string[],
  ) {}

  resolve(oid: number): ValueType {
    return remember(this.#resolved, oid, () => this.#build(this.#get(oid)));
  }

  resolveServed(oid: number): ValueType {
    const type = this.resolve(oid);
    this.notices.push(...(this.#unsaid.get(type.scalar)?.splice(0) ?? []));
    return type;
  }

  /** A column's modifier and whether its type brings a default, looking through domains. */
  declaration(oid: number, modifier: number): { base: string; modifier: number; hasDefault: boolean } {
    const type = this.#get(oid);
    if (type.kind !== "domain") return { base: type.name, modifier, hasDefault: false };
    return { ...this.declaration(type.baseOid, type.baseModifier), hasDefault: type.hasDefault };
  }

  #get(oid: number): CatalogType {
    return this.types.get(oid) as CatalogType;
  }

  #build(type: CatalogType): ValueType {
    if (type.kind === "domain") {
      const base = this.resolve(type.baseOid);
      // PostgreSQL finds no operator for a domain over an enum.
      return typeof base.scalar === "string" || base.element ? base : { ...base, columnCast: base.cast };
    }
    const sqlName = sqlNameOf(type);
    if (type.kind === "enum" && type.labels.length > 0) {
      const notices: string[] = [];
      const scalar = nameEnum(type, this.names.types, notices);
      this.#unsaid.set(scalar, notices);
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
      // An array that cannot be a list has no array type of its own to serve `in`.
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
