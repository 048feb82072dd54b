// Outside UTF-8, a database can hold bytes that PostgreSQL refuses to send to a UTF-8 client. One such byte in a comment
// must not stop the start, so there the catalog is fetched as bytes and decoded here.

const hexOf = (text: string): string => `encode(convert_to(${text}, getdatabaseencoding()), 'hex')`;

/** SQL that gives a text as a JSON value which `parseCatalogRow` can read in any encoding. */
export const anyText = (text: string): string => `CASE getdatabaseencoding() WHEN 'UTF8' THEN to_json(${text})
  ELSE json_build_object('encodedAs', getdatabaseencoding(), 'hex', ${hexOf(text)}) END`;

/** Wraps a query that gives JSON. SQL_ASCII checks nothing, so there even a name may be invalid. */
export const catalogRows = (query: string): string => `
  SELECT CASE getdatabaseencoding() WHEN 'SQL_ASCII' THEN ${hexOf("found::text")} ELSE found::text END
  FROM (${query}) catalog(found)`;

/** A byte of a name that is not valid UTF-8 arrives as U+FFFD. No statement that we send can spell such a name. */
export const isGarbled = (name: string): boolean => name.includes("\ufffd");

export function parseCatalogRow(row: string): unknown {
  const json = row.startsWith("{") ? row : Buffer.from(row, "hex").toString();
  if (!json.includes('"encodedAs"')) return JSON.parse(json);
  return JSON.parse(json, (_, value) => (value?.encodedAs ? decode(value.hex, value.encodedAs) : value));
}

/** The encodings that `TextDecoder` knows by another name. */
const LABELS: Record<string, string> = {
  SQL_ASCII: "utf-8",
  LATIN7: "iso-8859-13",
  LATIN8: "iso-8859-14",
  LATIN9: "iso-8859-15",
  WIN866: "ibm866",
  KOI8R: "koi8-r",
  KOI8U: "koi8-u",
  EUC_CN: "gbk",
};

function decode(hex: string, encoding: string): string {
  const bytes = Buffer.from(hex, "hex");
  const label = LABELS[encoding] ?? encoding.replace("WIN", "windows-").replaceAll("_", "-");
  try {
    return new TextDecoder(label, { fatal: encoding === "SQL_ASCII" }).decode(bytes);
  } catch {
    return bytes.toString("latin1");
  }
}
