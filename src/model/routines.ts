import { queryTable, resultColumn } from "../catalog/read.js";
import type { CatalogFunction } from "../catalog/types.js";
import { configError } from "../config/validate.js";
import { qualifiedName, quoteName } from "../identifiers.js";
import { expectColumns } from "./keys.js";
import { mutationNames, mutationTypes } from "./names/tables.js";
import { camelCase, capitalize, Namespace, wordsOf } from "./names/words.js";
import { type ChosenFunction, signatureOf } from "./select-functions.js";
import { type Draft, draftTable, type Surroundings } from "./table.js";
import type { Argument, Column, Routine, Table } from "./types.js";
import type { ValueType } from "./values/types.js";

const CONNECTION_ARGUMENTS = ["first", "after", "last", "before", "offset", "around", "where", "orderBy"];

/** The listed functions. One that gives a single value for a table's row is added to that table as a column. */
export function buildRoutines(functions: ChosenFunction[], served: Draft[], around: Surroundings): Routine[] {
  const builder = new RoutineBuilder(served, around);
  // A name that the config gives is claimed before any that is made up.
  const ranked = functions.toSorted((a, b) => Number(!a.config.name) - Number(!b.config.name));
  const routines = new Map(ranked.map((chosen) => [chosen, builder.build(chosen)]));
  return functions.flatMap((chosen) => routines.get(chosen) ?? []);
}

class RoutineBuilder {
  readonly #byOid: Map<number, Draft>;
  readonly #mutations: Namespace;

  constructor(
    served: Draft[],
    private readonly around: Surroundings,
  ) {
    this.#byOid = new Map(served.map((draft) => [draft.chosen.source.oid, draft]));
    const generated = served.flatMap(({ table: { writes, upsert, names } }) =>
      mutationNames(upsert ? [...writes, "upsert"] : writes, names),
    );
    this.#mutations = new Namespace(generated);
    for (const type of generated.flatMap(mutationTypes)) around.globalNames.types.claim(type);
  }

  build(chosen: ChosenFunction): Routine | undefined {
    const { source, entry, config } = chosen;
    if (!this.#mayBeCalled(chosen)) return undefined;
    const parent = source.parentOid === 0 ? undefined : this.#servedTable(source.parentOid, entry, "takes");
    const field = this.#claimField(chosen, parent);
    const returns = this.#returns(chosen, (parent?.table.names.type ?? "") + capitalize(field));
    const isSet = returns.kind === "rows" && returns.many;
    if (config.key && !(isSet && returns.own)) {
      throw configError(`functions.${entry}.key`, "only a set of rows that are not a table's can be given a key");
    }
    if (config.ordered && (returns.kind === "void" || !returns.many)) {
      throw configError(`functions.${entry}.ordered`, "the function does not return a set");
    }
    const isConnection = isSet && returns.table.key.length > 0;
    const reserved = source.volatile ? ["clientMutationId"] : isConnection ? CONNECTION_ARGUMENTS : [];
    const routine: Routine = {
      entry,
      schema: source.schema,
      name: source.name,
      field,
      description: source.comment,
      args: this.#arguments(chosen, reserved),
      variadic: source.variadic,
      parent: parent?.table ?? null,
      volatile: source.volatile,
      ordered: config.ordered === true,
      returns,
    };
    if (!parent || returns.kind !== "value" || returns.many) return routine;
    const column = asColumn(routine, source, parent.table, returns.type);
    parent.table.columns.push(column);
    parent.table.fields.set(field, column);
    return undefined;
  }

  #mayBeCalled({ source, entry }: ChosenFunction): boolean {
    const { notices } = this.around;
    if (!source.executable) {
      const text = `The function "${entry}" is left out: no serving role may run it. GRANT EXECUTE on it, and USAGE on its schema, to serve it.`;
      notices.push({ kind: "left-out", text });
    } else if (source.securityDefiner) {
      const text = `The function "${entry}" is SECURITY DEFINER: it runs with its owner's rights, so the caller's grants and row security do not hold inside it.`;
      notices.push({ kind: "security", text });
    }
    return source.executable;
  }

  #servedTable(oid: number, entry: string, verb: string): Draft {
    const draft = this.#byOid.get(oid);
    if (draft) return draft;
    throw configError(`functions.${entry}`, `it ${verb} the row of a table that is not served; serve that table too`);
  }

  #claimField({ source, entry, config }: ChosenFunction, parent: Draft | undefined): string {
    const { globalNames, notices } = this.around;
    const fields = parent?.fieldNames ?? (source.volatile ? this.#mutations : globalNames.rootFields);
    const typesOf = (field: string): string[] => (source.volatile ? mutationTypes(field) : []);
    const isTaken = (field: string): boolean =>
      fields.has(field) || typesOf(field).some((type) => globalNames.types.has(type));
    const wanted = config.name ?? camelCase(wordsOf(source.name));
    let field = wanted;
    for (let number = 2; isTaken(field); number++) field = `${wanted}_${number}`;
    if (field !== wanted) {
      if (config.name) throw configError(`functions.${entry}.name`, `the name "${wanted}" is taken; choose another`);
      const text = `The function "${entry}" is served as ${field}, since ${wanted} is taken. Choose another with functions.${entry}.name.`;
      notices.push({ kind: "name", text });
    }
    for (const type of typesOf(field)) globalNames.types.claim(type);
    return fields.claim(field);
  }

  #arguments({ source, entry }: ChosenFunction, reserved: string[]): Argument[] {
    const { types, notices } = this.around;
    const inputs = source.inputs.slice(source.parentOid === 0 ? 0 : 1);
    const wanted = (input: (typeof inputs)[number]): string =>
      input.name === "" ? `arg${inputs.indexOf(input) + 1}` : camelCase(wordsOf(input.name));
    const fields = new Namespace(reserved).claimAll(inputs, wanted);
    return inputs.map((input, index) => {
      const field = fields.get(input) as string;
      if (field !== wanted(input)) {
        const text = `Argument "${input.name}" of the function "${entry}" is served as ${field}, since ${wanted(input)} is taken.`;
        notices.push({ kind: "name", text });
      }
      const optional = index >= inputs.length - source.defaults;
      // PostgreSQL does not find a VARIADIC argument by its name once an earlier one is left out.
      const name = source.variadic && index === inputs.length - 1 ? "" : input.name;
      return { name, field, type: types.resolveArgument(input.typeOid), optional };
    });
  }

  #returns(chosen: ChosenFunction, stem: string): Routine["returns"] {
    const { source, entry } = chosen;
    const { many, outputs, returnOid } = source;
    const { types } = this.around;
    if (source.returnsVoid) return { kind: "void" };
    if (source.tableOid !== 0) {
      return { kind: "rows", table: this.#servedTable(source.tableOid, entry, "returns").table, many, own: false };
    }
    if ([returnOid, ...outputs.map(({ typeOid }) => typeOid)].some((oid) => types.holdsTableRow(oid))) {
      throw configError(
        `functions.${entry}`,
        "its result has a table's rows inside other values, where no scope or hidden column would hold. Return the rows themselves, or just their keys",
      );
    }
    if (outputs.length === 0) return { kind: "value", type: types.resolveServed(returnOid), many };
    return { kind: "rows", table: this.#resultTable(chosen, stem), many, own: true };
  }

  #resultTable({ source, entry, config }: ChosenFunction, stem: string): Table {
    // PostgreSQL gives this name to an OUT argument that has none.
    const columns = source.outputs.map(({ name, typeOid }, index) =>
      resultColumn({ name: name || `column${index + 1}`, typeOid }),
    );
    const key = [...new Set(config.key)];
    expectColumns(`functions.${entry}.key`, key, columns);
    const type = this.around.globalNames.types.claim(`${stem}Result`);
    const names = { type, singular: type, plural: type, one: type, connection: type, many: type };
    const result = { ...queryTable(source.name, "", columns), kind: "function" as const, sql: undefined };
    const { table } = draftTable(
      { source: result, entry, config: {}, listed: true, computed: [] },
      key,
      names,
      this.around,
    );
    return Object.assign(table, {
      identity: signatureOf(source),
      description: `A row that the function \`${source.name}\` returns.`,
    });
  }
}

function asColumn(routine: Routine, source: CatalogFunction, table: Table, type: ValueType): Column {
  return {
    kind: "column",
    name: signatureOf(source),
    field: routine.field,
    description: routine.description,
    type,
    nullable: true,
    collation: null,
    described: true,
    hidden: false,
    // This is the call without further arguments. One that has some is printed from the routine.
    expression: `${qualifiedName(source.schema, source.name)}(${quoteName(table.name)}.*)`,
    args: routine.args.length > 0 ? routine.args : undefined,
    routine,
    writable: false,
    generated: true,
    hasDefault: false,
  };
}
