import {
  GraphQLBoolean,
  GraphQLFloat,
  GraphQLInt,
  GraphQLScalarType,
  GraphQLString,
  Kind,
  valueFromASTUntyped,
} from "graphql";
import type { ScalarName } from "../../model/values/types.js";

/** It takes any input: the engine checks values, since only it can name the argument that holds a bad one. */
function scalar(name: string, description: string, { exactNumbers = false } = {}): GraphQLScalarType {
  return new GraphQLScalarType({
    name,
    description,
    serialize: (value) => (typeof value === "bigint" ? String(value) : value),
    parseValue: (value) => value,
    parseLiteral: (node, variables) =>
      exactNumbers && (node.kind === Kind.INT || node.kind === Kind.FLOAT)
        ? node.value
        : valueFromASTUntyped(node, variables),
  });
}

export const SCALARS: Record<ScalarName, GraphQLScalarType> = {
  Int: GraphQLInt,
  Float: GraphQLFloat,
  Boolean: GraphQLBoolean,
  String: GraphQLString,
  BigInt: scalar("BigInt", 'A 64-bit whole number, as a string: "9007199254740993". Input may be a safe number.', {
    exactNumbers: true,
  }),
  Decimal: scalar("Decimal", 'An exact decimal number, as a string: "0.99". Input may be a safe number.', {
    exactNumbers: true,
  }),
  DateTime: scalar("DateTime", 'An instant in UTC, to the microsecond: "2024-03-31T01:00:00Z". Input needs an offset.'),
  LocalDateTime: scalar("LocalDateTime", 'A date and a time of day, with no time zone: "2024-03-31T02:30:00".'),
  Date: scalar("Date", 'A calendar date: "2024-03-31".'),
  Time: scalar("Time", 'A time of day, with no time zone: "02:30:00".'),
  Duration: scalar("Duration", 'An ISO 8601 duration: "P1M", "PT1H30M".'),
  UUID: scalar("UUID", 'A UUID: "123e4567-e89b-42d3-a456-426614174000".'),
  JSON: scalar("JSON", "Any JSON value. Numbers inside it are JavaScript numbers."),
  Base64: scalar("Base64", 'Bytes, as Base64 text: "aGk=".'),
};
