import { messageOf, SetupError } from "../errors.js";
import { pluralOf } from "../model/names/inflect.js";

export const counted = (count: number, noun: string): string => `${count} ${count === 1 ? noun : pluralOf(noun)}`;

export const cannotWrite = (path: string, error: unknown): SetupError =>
  new SetupError(
    `Cannot write ${path} (${(error as NodeJS.ErrnoException).code ?? messageOf(error)}): choose another file.`,
  );
