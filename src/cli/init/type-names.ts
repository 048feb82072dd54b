import { singularOf } from "../../model/names/inflect.js";
import { isReservedType } from "../../model/names/tables.js";
import { pascalCase } from "../../model/names/words.js";
import { type Entry, stemsOf } from "./entries.js";

/** Django calls a table `<app>_<model>`, with the model in lower case: `shop_orderitem` holds an OrderItem. */
export function guessDjangoTypeNames(entries: Entry[]): void {
  if (!entries.some(({ source }) => source.name === "django_migrations")) return;
  const served = entries.filter((entry) => !entry.leftOut);
  const models = served.flatMap((entry) => {
    const model = /^[a-z\d_]+_([a-z][a-z\d]*)$/.exec(entry.source.name)?.[1];
    return model && singularOf(model) === model ? { entry, model } : [];
  });
  const known = models.map(({ model }) => model).sort((a, b) => b.length - a.length);
  const taken = [...known, ...served.map(({ source }) => stemsOf(source.name).join(""))];
  for (const { entry, model } of models) {
    const name = pascalCase(splitAtModel(model, known));
    if (taken.indexOf(model) !== taken.lastIndexOf(model) || isReservedType(name)) continue;
    entry.guesses.unshift({ setting: "name", value: name, reason: "the Django model, without its app" });
  }
}

/** The other models' names are the only clue to where one word ends and the next begins. */
function splitAtModel(model: string, known: string[]): string[] {
  const shorter = known.filter((other) => model.length - other.length > 2 && other.length > 2);
  const first = shorter.find((other) => model.startsWith(other));
  if (first) return [...splitAtModel(first, known), model.slice(first.length)];
  const last = shorter.find((other) => model.endsWith(other));
  return last ? [model.slice(0, -last.length), ...splitAtModel(last, known)] : [model];
}
