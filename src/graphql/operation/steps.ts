import {
  type FieldNode,
  type FragmentDefinitionNode,
  type GraphQLAbstractType,
  type GraphQLCompositeType,
  type GraphQLField,
  GraphQLIncludeDirective,
  type GraphQLNamedType,
  type GraphQLObjectType,
  type GraphQLSchema,
  GraphQLSkipDirective,
  getDirectiveValues,
  getNamedType,
  isAbstractType,
  isObjectType,
  Kind,
  type NamedTypeNode,
  SchemaMetaFieldDef,
  type SelectionNode,
  type SelectionSetNode,
  TypeMetaFieldDef,
  TypeNameMetaFieldDef,
} from "graphql";
import type { Order } from "../../request/types.js";
import { type PlainObject, remember } from "../../values.js";
import { type FieldMeaning, fieldMeaning, type TypeMeaning, typeMeaning } from "../meanings.js";
import { MAX_FIELDS, MAX_NESTING, tooComplex, tooNested } from "./shape.js";
import type { ReadValue } from "./step-arguments.js";

/** One field of the response, with fragments, repeats, `@skip` and `@include` worked out. */
export interface Step {
  /** Its name in the response. */
  key: string;
  /** A copy that no other step shares. GraphQL hands it to the resolver, which finds the step's action by it. */
  node: FieldNode;
  field: GraphQLField<unknown, unknown>;
  meaning: FieldMeaning | undefined;
  /** How many fields it counts as. A long alias is written out for every row, so it counts as several. */
  width: number;
  /** Set where its type is a table's row, edge or connection. */
  gives: TypeMeaning["kind"] | undefined;
  /** Without lists and non-nulls. */
  type: GraphQLNamedType;
  /** Under an abstract type: the fields of every object that has no branch. */
  children: Step[];
  /** Under an abstract type: all the fields of an object, by the name of its type. */
  branches: Map<string, Step[]> | undefined;
  /** These two are filled in on first use. The order is kept only where the query writes it out. */
  readArguments: ReadValue | undefined;
  order: Order | undefined;
}

export const stepsFor = (step: Step, typeName: string): Step[] => step.branches?.get(typeName) ?? step.children;

const CHARACTERS_PER_FIELD = 32;

export function* allSteps(steps: Step[]): Generator<Step> {
  for (const step of steps) {
    yield step;
    for (const nested of [step.children, ...(step.branches?.values() ?? [])]) yield* allSteps(nested);
  }
}

export const selectionSetOf = (steps: Step[], before: SelectionNode[] = []): SelectionSetNode => ({
  kind: Kind.SELECTION_SET,
  selections: [...before, ...steps.map((step) => step.node)],
});

export const namedType = (value: string): NamedTypeNode => ({
  kind: Kind.NAMED_TYPE,
  name: { kind: Kind.NAME, value },
});

const META_FIELDS = new Map(
  [SchemaMetaFieldDef, TypeMetaFieldDef, TypeNameMetaFieldDef].map((each) => [each.name, each]),
);

/** Turns the selections of one operation into steps. */
export class StepBuilder {
  #fields = 0;

  constructor(
    private readonly schema: GraphQLSchema,
    private readonly fragments: Map<string, FragmentDefinitionNode>,
    private readonly variables: PlainObject,
  ) {}

  /** `narrower` is told of each type condition that `type` as a whole does not meet. */
  steps(type: GraphQLCompositeType, sets: SelectionSetNode[], depth = 0, narrower?: Set<GraphQLNamedType>): Step[] {
    if (depth > MAX_NESTING) throw tooNested("The query");
    const byKey = new Map<string, FieldNode[]>();
    const spread = new Set<string>();
    const collect = ({ selections }: SelectionSetNode): void => {
      for (const node of selections) {
        if (++this.#fields > MAX_FIELDS) throw tooComplex();
        if (!this.#isIncluded(node)) continue;
        if (node.kind === Kind.FIELD) {
          remember(byKey, (node.alias ?? node.name).value, () => []).push(node);
          continue;
        }
        if (node.kind === Kind.FRAGMENT_SPREAD && spread.size === spread.add(node.name.value).size) continue;
        const fragment = node.kind === Kind.INLINE_FRAGMENT ? node : this.fragments.get(node.name.value);
        const condition = fragment?.typeCondition ? this.schema.getType(fragment.typeCondition.name.value) : type;
        if (!fragment || !condition) continue;
        if (this.#meets(type, condition)) collect(fragment.selectionSet);
        else narrower?.add(condition);
      }
    };
    sets.forEach(collect);
    return [...byKey].flatMap(([key, nodes]) => this.#step(type, key, nodes, depth) ?? []);
  }

  #isIncluded(node: SelectionNode): boolean {
    if (!node.directives?.length) return true;
    return (
      getDirectiveValues(GraphQLSkipDirective, node, this.variables)?.if !== true &&
      getDirectiveValues(GraphQLIncludeDirective, node, this.variables)?.if !== false
    );
  }

  #meets(type: GraphQLCompositeType, condition: GraphQLNamedType): boolean {
    return (
      type === condition || (isAbstractType(condition) && this.schema.isSubType(condition, type as GraphQLObjectType))
    );
  }

  #step(parent: GraphQLCompositeType, key: string, nodes: FieldNode[], depth: number): Step | undefined {
    const first = nodes[0] as FieldNode;
    const name = first.name.value;
    const field = META_FIELDS.get(name) ?? ("getFields" in parent ? parent.getFields()[name] : undefined);
    if (!field) return undefined;
    const type = getNamedType(field.type);
    const sets = nodes.flatMap((node) => node.selectionSet ?? []);
    const { children, branches } = isAbstractType(type)
      ? this.#branch(type, sets, depth + 1)
      : { children: isObjectType(type) ? this.steps(type, sets, depth + 1) : [], branches: undefined };
    // A branch comes first and holds all of its type's fields, which keeps them in the order asked for.
    const fragments = [...(branches ?? [])].map(
      ([typeName, steps]): SelectionNode => ({
        kind: Kind.INLINE_FRAGMENT,
        typeCondition: namedType(typeName),
        selectionSet: selectionSetOf(steps),
      }),
    );
    const node: FieldNode = {
      ...first,
      directives: first.directives?.filter(({ name }) => name.value !== "skip" && name.value !== "include"),
      selectionSet: first.selectionSet && selectionSetOf(children, fragments),
    };
    const width = 1 + Math.floor((node.alias?.value.length ?? 0) / CHARACTERS_PER_FIELD);
    const meaning = fieldMeaning(field);
    const kind = typeMeaning(type)?.kind;
    const gives = kind === "query" ? undefined : kind;
    return {
      key,
      node,
      field,
      meaning,
      width,
      gives,
      type,
      children,
      branches,
      readArguments: undefined,
      order: undefined,
    };
  }

  #branch(type: GraphQLAbstractType, sets: SelectionSetNode[], depth: number): Pick<Step, "children" | "branches"> {
    const narrower = new Set<GraphQLNamedType>();
    const common = this.steps(type, sets, depth, narrower);
    // Node has as many types as there are tables. Those of which only the id is asked need no branch each.
    const shared = type.name === "Node" && this.schema.getPossibleTypes(type).every((each) => !each.astNode);
    const objects = this.schema
      .getPossibleTypes(type)
      .filter((object) => !shared || [...narrower].some((condition) => this.#meets(object, condition)));
    return {
      children: shared ? common : [],
      branches: new Map(objects.map((object) => [object.name, this.steps(object, sets, depth)])),
    };
  }
}
