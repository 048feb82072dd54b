import pg from "pg";

/** Connects anew each time, so that no idle session outlives a crash or holds back its statistics. */
export async function withClient<T>(databaseUrl: string, use: (client: pg.Client) => Promise<T>): Promise<T> {
  const client = new pg.Client(databaseUrl);
  await client.connect();
  try {
    return await use(client);
  } finally {
    await client.end();
  }
}

/** The first column of every row. */
export function queryColumn<T>(databaseUrl: string, text: string): Promise<T[]> {
  return withClient(databaseUrl, async (client) => {
    const { rows } = await client.query<[T]>({ text, rowMode: "array" });
    return rows.map(([value]) => value);
  });
}

export async function queryNumber(databaseUrl: string, text: string): Promise<number> {
  const [value] = await queryColumn(databaseUrl, text);
  return Number(value);
}
