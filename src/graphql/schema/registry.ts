import {
  GraphQLEnumType,
  GraphQLList,
  type GraphQLNamedType,
  GraphQLNonNull,
  type GraphQLNullableType,
  type GraphQLScalarType,
} from "graphql";
import type { Model } from "../../model/types.js";
import type { ValueType } from "../../model/values/types.js";
import { remember } from "../../values.js";
import type { SpareNames } from "./names.js";
import { SCALARS } from "./scalars.js";

type Leaf = GraphQLScalarType | GraphQLEnumType;

/** The types of one schema, each made once. */
export class Registry {
  readonly #types = new Map<string, GraphQLNamedType>();

  constructor(
    readonly model: Model,
    readonly names: SpareNames,
  ) {}

  /** A type whose name gives way if it is taken. Give a `subject` where two different types could want one name. */
  spareType<T extends GraphQLNamedType>(wanted: string, make: (name: string) => T, subject?: string): T {
    return this.type(this.names.type(wanted, subject), make);
  }

  type<T extends GraphQLNamedType>(name: string, make: (name: string) => T): T {
    return remember(this.#types, name, () => make(name)) as T;
  }

  /** The type of a column's values, without its nullability. */
  value({ scalar, element }: ValueType): Leaf | GraphQLList<Leaf> {
    const leaf =
      typeof scalar === "string"
        ? SCALARS[scalar]
        : this.type(
            scalar.name,
            (name) =>
              new GraphQLEnumType({
                name,
                description: scalar.description ?? "A PostgreSQL enum. Its values sort in this order.",
                values: Object.fromEntries(
                  scalar.values.map((value) => [
                    value.name,
                    { description: `Stored as ${JSON.stringify(value.label)}.` },
                  ]),
                ),
              }),
          );
    return element ? new GraphQLList(leaf) : leaf;
  }
}

export const required = <T extends GraphQLNullableType>(type: T): GraphQLNonNull<T> => new GraphQLNonNull(type);

/** `[T!]` */
export const listOf = <T extends GraphQLNullableType>(type: T): GraphQLList<GraphQLNonNull<T>> =>
  new GraphQLList(required(type));

/** A map of fields or arguments, from the items that give one. */
export function fieldsFrom<T, Config>(
  items: Iterable<T>,
  entry: (item: T) => [name: string, config: Config] | undefined,
): Record<string, Config> {
  return Object.fromEntries([...items].map(entry).filter((each) => each !== undefined));
}
