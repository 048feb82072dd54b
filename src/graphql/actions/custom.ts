import DataLoader from "dataloader";
import { type GraphQLOutputType, type GraphQLResolveInfo, getNullableType, isAbstractType, isListType } from "graphql";
import type { Resolver } from "../../config/types.js";
import { asError } from "../../errors.js";
import { ConnectionQuery } from "../../library/connection-query.js";
import { querySource } from "../../library/raw-sql.js";
import type { Column, Table } from "../../model/types.js";
import { hiddenValue } from "../../plan/layout.js";
import { decodeGlobalId } from "../../request/global-id.js";
import { parseReference } from "../../request/keys.js";
import { parsePageSpec, parseSizes } from "../../request/page.js";
import type { Key, PageSpec, Row } from "../../request/types.js";
import { Sql } from "../../sql/tag.js";
import { type PlainObject, remember } from "../../values.js";
import type { Action, Execution, MakeAction } from "../execution.js";
import { tableOf } from "../meanings.js";
import { childrenNamed, selectionOf } from "../operation/needs.js";
import { type Step, stepsFor } from "../operation/steps.js";
import { pagingOf } from "./connections.js";

export const customAction =
  (resolve: Resolver, columns: Column[] | undefined): MakeAction =>
  (step, args, execution) =>
    new CustomAction(resolve, columns?.filter((column) => column.hidden) ?? [], step, args, execution);

/** Runs a resolver of the application's own, and reads the rows that its result stands for. */
class CustomAction implements Action {
  readonly size: number;
  readonly statements: number;
  rowsPerItem = 0;
  readonly #loaders = new Map<string, (key: Key) => Promise<unknown>>();
  readonly #edgeSteps: Step[];

  constructor(
    private readonly resolve: Resolver,
    private readonly hiddenColumns: Column[],
    private readonly step: Step,
    private readonly args: PlainObject,
    private readonly execution: Execution,
  ) {
    const sizes = step.gives === "connection" && parseSizes(args, execution.model.limits);
    this.size = sizes ? (sizes.first ?? sizes.last ?? 0) : 1;
    this.statements = step.gives ? 1 : 0;
    this.#edgeSteps = childrenNamed(step.children, "node");
  }

  run(parent: Row, context: unknown, info: GraphQLResolveInfo): unknown {
    const { resolve, step, hiddenColumns } = this;
    // Only the resolver that lists a hidden column gets to see it.
    const hidden = hiddenColumns.map(({ field }) => [field, hiddenValue(parent, field)]);
    const result = resolve(
      hidden.length > 0 ? { ...parent, ...Object.fromEntries(hidden) } : parent,
      this.args,
      context,
      info,
    );
    const isPlain = !step.node.selectionSet && !isListType(getNullableType(step.field.type));
    return isPlain ? result : this.#complete(result, step.field.type, context, info);
  }

  async #complete(
    given: unknown,
    type: GraphQLOutputType,
    context: unknown,
    info: GraphQLResolveInfo,
  ): Promise<unknown> {
    const value = await given;
    if (value === undefined || value === null || value instanceof Error) return value;
    const nullable = getNullableType(type);
    if (!isListType(nullable))
      return this.step.node.selectionSet ? this.#completeObject(value as Row, context, info) : value;
    if (typeof value !== "object" || !(Symbol.iterator in value)) return value;
    const items = [...(value as Iterable<unknown>)];
    // The length of the list was not known when the request's cost was counted.
    this.execution.request.budget.chargeRows(Math.max(0, items.length - 1) * this.rowsPerItem);
    const completeItem = async (pending: unknown): Promise<unknown[]> => {
      const item = await pending;
      const completed = await this.#complete(item, nullable.ofType, context, info);
      // A row that the user may not see drops out, as it does from a connection.
      return completed === null && item !== null ? [] : [completed];
    };
    // As in graphql-js, an item that fails leaves the others standing.
    return (await Promise.all(items.map((item) => completeItem(item).catch((error) => [asError(error)])))).flat();
  }

  async #completeObject(value: Row, context: unknown, info: GraphQLResolveInfo): Promise<unknown> {
    const { step } = this;
    const connectionTable = tableOf(step.type, "connection");
    if (connectionTable) return this.#connect(connectionTable, value);
    const edgeTable = tableOf(step.type, "edge");
    if (edgeTable) {
      const node = await this.#reread(edgeTable, value.node, this.#edgeSteps);
      return node && { ...value, node };
    }
    const typeName = isAbstractType(step.type)
      ? (value.__typename ??
        decodeGlobalId(typeof value === "string" ? value : value.id, this.execution.model.byIdentity)?.table.names
          .type ??
        (await step.type.resolveType?.(value, context, info, step.type)))
      : step.type.name;
    const table = tableOf(info.schema.getType(String(typeName)), "row");
    if (!table || table.groupsOf || table.kind === "function") return value;
    const found = await this.#reread(table, value, stepsFor(step, table.names.type));
    return found && Object.assign(found, { __typename: typeName });
  }

  /** The row is read again, so that it has what the query selects, and so that its scope holds. */
  #reread(table: Table, row: unknown, steps: Step[]): Promise<Row | null> {
    const { link, key, origins } = parseReference(table, row, `the result of ${this.step.field.name}`);
    return this.execution.request.finder.find(link, key, selectionOf(table, steps, this.execution), origins);
  }

  #connect(table: Table, query: unknown): Promise<unknown> {
    const { limits } = this.execution.model;
    if (query instanceof Sql) {
      const source = querySource(query, `the result of ${this.step.field.name}`);
      return this.#load(JSON.stringify(source), [], () => {
        const spec = parsePageSpec(table, null, this.args, "graphql", limits);
        return { ...spec, rowSet: { ...spec.rowSet, source } };
      });
    }
    if (!(query instanceof ConnectionQuery) || query.table.identity !== table.identity) {
      const choices = `context.edgewise.table("${table.entry}").connection(args), or a sql\`…\` query of its rows`;
      throw new Error(`${this.step.field.name} must return ${choices}.`);
    }
    const { first, last } = parseSizes(query.args, limits);
    // The resolver may have asked for a larger page than the client did.
    const extra = Math.max(0, (first ?? last ?? 0) - this.size);
    this.execution.request.budget.chargeRows((extra * this.rowsPerItem) / Math.max(1, this.size));
    const { signature, key, parse } = query.split();
    return this.#load(signature, key, () => parse(limits));
  }

  /** All parents whose queries have one signature are read together. */
  #load(signature: string, key: Key, parse: () => PageSpec): Promise<unknown> {
    return remember(this.#loaders, signature, () => {
      const spec = parse();
      const paging = pagingOf(this.step, spec, this.execution);
      if (spec.rowSet.link) return paging.loader().load;
      // With no key to tell them apart, all parents that ask together get the same page.
      const loader = new DataLoader<Key, unknown>(async (keys) => Array(keys.length).fill(await paging.read()), {
        cache: false,
      });
      return (each) => loader.load(each);
    })(key);
  }
}
