import { SetupError } from "../errors.js";

// No message here repeats any part of the URL, since it may hold a password.

export interface ParsedUrl {
  /** The URL as pg understands it. */
  connectionString?: string;
  enableChannelBinding?: boolean;
  pgbouncer?: boolean;
}

const YES = /^(true|1|on|yes)$/i;
const NO = /^(false|0|off|no|disabled?)$/i;
/** pg checks the certificate in full under each of these. It warns that it will stop doing so under all but the last. */
const VERIFYING = /^(allow|prefer|required?|verify-ca|verify-full)$/i;

/** Reads a database URL as hosts and ORMs write it. */
export function parseUrl(given: string, subject = "The database URL"): ParsedUrl {
  // JDBC puts its name before the scheme, and SQLAlchemy puts a driver's after it.
  const url = given.trim().replace(/^(?:jdbc:)?(?:postgres(?:ql)?|postgis)(?:\+\w+)?:\/\//i, "postgres://");
  checkForm(url, subject);
  const [, base, query = ""] = /^([^?]*)(?:\?([^#]*))?/.exec(url) as string[];
  // Values stay as they were written, so that pg decodes each exactly once.
  const parameters = new Map(query.split("&").map((pair) => [pair.split("=")[0], pair.replace(/^[^=]*=?/, "")]));
  parameters.delete("");

  const ssl = parameters.get("ssl");
  if (ssl && ssl !== "no-verify") {
    if (!YES.test(ssl) && !NO.test(ssl) && !VERIFYING.test(ssl)) {
      throw new SetupError(
        `${subject} has a value for "ssl" that is not known: write sslmode=verify-full or sslmode=disable.`,
      );
    }
    parameters.set("ssl", NO.test(ssl) ? "0" : "1");
  }
  const mode = parameters.get("sslmode");
  // pg would look for a file named "system". Without the parameter it trusts the authorities that Node does.
  const trustsSystem = parameters.get("sslrootcert") === "system" && parameters.delete("sslrootcert");
  const isLibpq = parameters.get("uselibpqcompat") === "true" && !trustsSystem;
  if (mode ? VERIFYING.test(mode) && !isLibpq : trustsSystem) parameters.set("sslmode", "verify-full");

  const pgbouncer = parameters.get("pgbouncer");
  const rest = [...parameters].map((pair) => pair.join("=")).join("&");
  return {
    connectionString: rest ? `${base}?${rest}` : base,
    enableChannelBinding: parameters.get("channel_binding") === "require",
    pgbouncer: pgbouncer ? YES.test(pgbouncer) : undefined,
  };
}

function checkForm(url: string, subject: string): void {
  const [, authority, rest = ""] = /^postgres:\/\/([^/?#]*)(.*)$/s.exec(url) ?? [];
  // An unencoded / ? or # in a password ends the host early, and pushes the rest of the password into what follows.
  const spilled = rest.includes("@") && !/^[^@#]*\?[^@#]*=[^#]*$/.test(rest);
  if (!spilled && /,[^@]*$/.test(authority ?? "")) {
    throw new SetupError(
      `${subject} names several hosts: give the primary alone, and list the others under "replicas".`,
    );
  }
  const parses = URL.canParse(url) || (authority?.endsWith("@") && URL.canParse(url.replace("@/", "@host/")));
  if (authority !== undefined && parses && !spilled) return;
  throw new SetupError(
    `${subject} is not valid: write it as postgres://user:password@host:5432/database, and percent-encode any @ / ? # in the password.`,
  );
}
