import { LRUCache } from "lru-cache";
import type { Statement } from "../db/statement.js";
import type { Table } from "../model/types.js";
import { Shape } from "../plan/shape.js";
import type { Scopes } from "../request/scope.js";
import type { Origin, Parameter } from "../request/types.js";
import { type Advice, type Placeholder, type Printed, Printer } from "../sql/printer.js";
import { remember } from "../values.js";

/** A statement that was made from a plan. */
export interface PlannedStatement extends Statement {
  /** The tables that it reads or writes, those that its scopes reach included. */
  tables?: readonly Table[];
  advice?: Advice | undefined;
}

/** How one kind of plan becomes SQL. `walk` must meet all that `print` reads. */
export interface Compiler<Plan, Result extends Printed = Printed> {
  walk(shape: Shape, plan: Plan): void;
  print(printer: Printer, plan: Plan): Result;
}

/** The SQL for one shape. It holds no value of any request. */
interface Compiled {
  printed: Printed;
  placeholders: Placeholder[];
  types: number[] | undefined;
  tables: Table[];
}

/** Clients choose the shapes, so there is no end to them. The sizes are in characters of shape and SQL. */
const BOUNDS = { max: 2000, maxSize: 4_000_000, maxEntrySize: 100_000 };

/** Turns plans into statements, and prints each shape once. */
export class StatementCache {
  /** How many statements have been printed. */
  compilations = 0;
  readonly #byShape = new LRUCache<string, Compiled>({
    ...BOUNDS,
    sizeCalculation: ({ printed }, shape) => printed.text.length + shape.length + 1,
  });
  readonly #numbers = new WeakMap<object, number>();
  #numbered = 0;
  readonly #number = (): number => ++this.#numbered;
  readonly #numberOf = (part: object): number => remember(this.#numbers, part, this.#number);

  statementFor<Plan, Result extends Printed>(
    compiler: Compiler<Plan, Result>,
    plan: Plan,
    scopes: Scopes,
  ): { statement: PlannedStatement; printed: Result } {
    const shape = new Shape(scopes, this.#numberOf);
    shape.part(compiler);
    compiler.walk(shape, plan);
    let compiled = this.#byShape.get(shape.key);
    if (!compiled) {
      compiled = compile(compiler, plan, shape);
      this.compilations++;
      this.#byShape.set(shape.key, compiled);
    }
    return { statement: bind(compiled, shape.parameters), printed: compiled.printed as Result };
  }

  /** A statement holds on to its model, so a reload drops them all. */
  clear(): void {
    this.#byShape.clear();
  }
}

function compile<Plan>(compiler: Compiler<Plan>, plan: Plan, shape: Shape): Compiled {
  const printer = new Printer(shape);
  const printed = compiler.print(printer, plan);
  const { placeholders } = printer;
  const types = placeholders.some(({ oid }) => oid !== 0) ? placeholders.map(({ oid }) => oid) : undefined;
  return { printed, placeholders, types, tables: [...shape.tables] };
}

function bind({ printed, placeholders, types, tables }: Compiled, parameters: Parameter[]): PlannedStatement {
  const values: (string | null)[] = [];
  const origins: (Origin | undefined)[] = [];
  for (const { slot, rewrite } of placeholders) {
    const { text, origin } = parameters[slot] as Parameter;
    values.push(rewrite && text !== null ? rewrite(text) : text);
    origins.push(origin);
  }
  const { text, once, advice } = printed;
  // Without parameters only the user can differ between two runs, and only a policy can make that matter.
  const anyValues = printed.anyValues || (values.length === 0 && !tables.some(dependsOnUser));
  return { text, values, origins, types, once, anyValues, primaryOnly: tables.some(isUnlogged), tables, advice };
}

/** Which policies hold beneath a view is not known. */
const dependsOnUser = ({ plannedForUser, guarded, kind }: Table): boolean =>
  plannedForUser || (guarded && kind !== "table");
const isUnlogged = (table: Table): boolean => table.unlogged;
