import pg from "pg";
import { messageOf, SetupError } from "../errors.js";

/** Says why the first connection failed, and the remedy. It never repeats the URL, which may hold a password. */
export function connectionProblem(error: unknown, pool: pg.Pool): SetupError {
  let target: Pick<pg.Client, "host" | "port" | "user" | "database">;
  try {
    // This client never connects. It only shows how pg resolves the URL and the PG* variables.
    target = new pg.Client({ ...pool.options, stream: undefined });
  } catch (problem) {
    return new SetupError(`The database settings cannot be used (${messageOf(problem)}): check the URL's parameters.`);
  }
  const { host, port, user, database } = target;
  const server = `${host}:${port}`;
  const { code } = error as { code?: string };
  const message = messageOf(error);

  const sentence = (): string => {
    if (code === "28P01")
      return `PostgreSQL refused the password of user "${user}": check the user and password in the database URL.`;
    if (/password must be a (non-empty )?string/.test(message))
      return `PostgreSQL wants a password for user "${user}": add it to the database URL, or set PGPASSWORD.`;
    if (code === "28000")
      return `PostgreSQL does not let user "${user}" in (${message}): check the user, sslmode and pg_hba.conf.`;
    if (code === "3D000")
      return `There is no database "${database}" at ${server}: check its name in the database URL, or create it.`;
    if (code === "ENOTFOUND" || code === "EAI_AGAIN")
      return `The host "${host}" cannot be found: check its name in the database URL.`;
    if (code === "ECONNREFUSED" || code === "ENOENT")
      return `Nothing answers at ${server}: start PostgreSQL, or check the host and port in the database URL.`;
    if (/timeout/i.test(message))
      return `PostgreSQL at ${server} did not answer in time: check the host, the port and any firewall.`;
    if (/does not support SSL/.test(message))
      return `PostgreSQL at ${server} offers no TLS, which every sslmode but "disable" needs here: switch TLS on there, or write sslmode=disable in the database URL.`;
    if (/self.signed|unable to (get|verify)/i.test(message))
      return `The certificate of ${server} is not trusted (${message}): give your host's CA file as sslrootcert in the database URL, or write sslmode=no-verify to encrypt without checking.`;
    if (/unsupported startup parameter/i.test(message))
      return `The pooler at ${server} refuses a parameter (${message}): remove it from the database URL.`;
    if (/ssl|certificate/i.test(message))
      return `The secure connection to ${server} failed (${message}): check sslmode and sslrootcert in the database URL.`;
    return `Cannot connect to PostgreSQL at ${server} (${message || code}): check that it runs, and that the database URL is right.`;
  };
  return new SetupError(sentence());
}
