/** Who a request runs as. */
export interface Identity {
  role: string | null;
  /** JSON, with every character beyond ASCII escaped. */
  claims: string | null;
  /** Further settings for policies to read. Each name has a dot, as in `app.user_id`. */
  settings?: Record<string, string>;
}

export const PING = { text: "SELECT 1", values: [], once: true };

export const explainStatement = <S extends { text: string }>(statement: S, analyze: boolean): S => ({
  ...statement,
  text: `EXPLAIN ${analyze ? "(ANALYZE, BUFFERS) " : ""}${statement.text}`,
  once: true,
});
