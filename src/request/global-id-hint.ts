import { splitGlobalId } from "./global-id.js";

/** A sentence to append, with its leading space, where a global id was given in place of a plain value. Else empty. */
export function globalIdHint(value: unknown, path: string): string {
  if (!splitGlobalId(value)) return "";
  const [, field = "", operator] = /(\w+?)(?:\.(eq|neq|in|notIn))?(?:\[\d+\])?$/.exec(path) ?? [];
  const id = operator ? `id: { ${operator}: … }` : "id: …";
  const relation = /^(?!databaseId$)(.+)Id$/.exec(field)?.[1];
  const byId = relation ? `Write ${relation}: { ${id} }` : operator ? `Write ${id}` : "Use a field that takes an ID";
  return ` That is a global id, but this takes the plain key. ${byId}, or give the key itself, such as the row's databaseId.`;
}

/** The same for one of GraphQL's own messages, which quotes the value and, if that is inside a variable, its path. */
export function globalIdHintFor(message: string, path: string): string {
  const value = /"([\w-]{6,})"/.exec(message.replace(/^Variable "\S+"/, ""))?.[1];
  const hint = globalIdHint(value, / at "([^"]+)"/.exec(message)?.[1] ?? path);
  return hint && !message.endsWith(".") ? `.${hint}` : hint;
}
