import { Instance } from "../../src/app/instance.js";
import type { EdgewiseConfig } from "../../src/config/types.js";
import { validateConfig } from "../../src/config/validate.js";
import type { Model, Table } from "../../src/model/types.js";

/** The model that a config gives on a database. */
export async function modelOf({ url }: { url: string }, config: EdgewiseConfig = {}): Promise<Model> {
  const instance = await Instance.open(validateConfig({ database: url, logLevel: "silent", ...config }));
  await instance.close();
  return instance.served.model;
}

export const tableOf = (model: Model, identity: string) => model.byIdentity.get(identity) as Table;

/** The message with which a config stops the start. */
export const refusalOf = (database: { url: string }, config: object): Promise<string> =>
  modelOf(database, config).then(
    () => "It started.",
    (error) => `${error.name}: ${error.message}`,
  );
