import { type DefinitionNode, type DocumentNode, Kind, parse } from "graphql";
import type { Extension } from "../../config/types.js";
import { show } from "../../errors.js";
import { isBuiltInOrHelper, mutationNames, mutationTypes } from "../../model/names/tables.js";
import type { Model } from "../../model/types.js";
import { asList, remember } from "../../values.js";

export function definitionsOf(typeDefs: unknown): readonly DefinitionNode[] {
  const document = (typeof typeDefs === "string" ? parse(typeDefs) : typeDefs) as DocumentNode | undefined;
  if (document?.kind === Kind.DOCUMENT) return document.definitions;
  throw new Error(`expected GraphQL type definitions, as text or a document, but got ${show(typeDefs)}`);
}

/**
 * Hands out the names of what is generated beside the tables' own types and fields. Such a name gives way to a table's,
 * an enum's or one of `extend`, so that a new feature never takes a name that an application already uses.
 */
export class SpareNames {
  /** Types as "Name", and fields as "Type.name". */
  readonly #taken = new Set<string>();
  readonly #given = new Map<string, string>();

  constructor(
    private readonly model: Model,
    extension: Extension | undefined,
  ) {
    for (const { names, columns, writes } of model.tables) {
      for (const name of [names.type, ...mutationNames(writes, names).flatMap(mutationTypes)]) this.#taken.add(name);
      for (const { scalar } of columns.map((column) => column.type)) {
        if (typeof scalar === "object") for (const ending of ENUM_ENDINGS) this.#taken.add(scalar.name + ending);
      }
    }
    for (const node of ownDefinitions(extension)) {
      if (!("name" in node) || !node.name || node.kind === Kind.DIRECTIVE_DEFINITION) continue;
      this.#taken.add(node.name.value);
      for (const field of ("fields" in node && node.fields) || [])
        this.#taken.add(`${node.name.value}.${field.name.value}`);
    }
    // The names of a function's other types are made from this one, so it has to be settled first.
    for (const { returns } of model.routines) {
      if (returns.kind === "rows" && returns.own) returns.table.names.type = this.type(returns.table.names.type);
    }
  }

  /** The name for a type. One `subject` always gets the same name, and no other gets it. */
  type(wanted: string, subject: string = wanted): string {
    return remember(this.#given, subject, () => this.#claim("", wanted, isBuiltInOrHelper));
  }

  /** The name for a field of the type `owner`. `siblings` are the fields that it already has. */
  field(owner: string, wanted: string, siblings: object = {}): string {
    return this.#claim(`${owner}.`, wanted, (name) => Object.hasOwn(siblings, name));
  }

  #claim(prefix: string, wanted: string, isReserved: (name: string) => boolean): string {
    let name = wanted;
    for (let number = 2; this.#taken.has(prefix + name) || isReserved(name); number++) name = `${wanted}_${number}`;
    this.#taken.add(prefix + name);
    if (name !== wanted) {
      this.model.noticeLog.push({
        kind: "name",
        text: `${prefix}${wanted} is served as ${name}, since its name is taken.`,
      });
    }
    return name;
  }
}

const ENUM_ENDINGS = ["", "Filter", "ListFilter", "Between"];

function ownDefinitions(extension: Extension | undefined): readonly DefinitionNode[] {
  try {
    return extension ? asList(extension.typeDefs).flatMap(definitionsOf) : [];
  } catch {
    // The fault is reported when the definitions are added to the schema.
    return [];
  }
}
