import { useDeferredValue, useMemo, useState } from "react";
import type { PostOrderBy } from "./__generated__/FeedQuery.graphql";
import { Feed } from "./Feed";
import { PostDetail } from "./PostDetail";
import { Boundary, Empty } from "./States";

const ORDERS: Record<string, PostOrderBy[]> = {
  Newest: [{ createdAt: "DESC" }],
  "Highest score": [{ score: "DESC" }],
  "Best rated": [{ rating: "DESC_NULLS_LAST" }, { title: "ASC" }],
  "Most discussed": [{ comments: { count: "DESC" } }],
  "Author, A to Z": [{ author: { name: "ASC" } }, { createdAt: "DESC" }],
  "Title, A to Z": [{ title: "ASC" }],
};

export function App() {
  const [search, setSearch] = useState("");
  const [order, setOrder] = useState("Newest");
  const [selectedId, setSelectedId] = useState<string>();
  // A null drops its condition, so an empty search box needs no query of its own.
  const wanted = useMemo(() => ({ search: search.trim() || null, orderBy: ORDERS[order] }), [search, order]);
  // The old list stays on the screen until the new one has arrived.
  const shown = useDeferredValue(wanted);

  return (
    <>
      <header className="bar">
        <h1>
          Posts <small>edgewise + Relay</small>
        </h1>
        <input
          type="search"
          aria-label="Search titles"
          placeholder="Search titles"
          value={search}
          onChange={(event) => setSearch(event.target.value)}
        />
        <select aria-label="Sort by" value={order} onChange={(event) => setOrder(event.target.value)}>
          {Object.keys(ORDERS).map((name) => (
            <option key={name}>{name}</option>
          ))}
        </select>
        <a href="/graphql">GraphiQL</a>
      </header>
      <main>
        <section className="feed" aria-label="Posts" aria-busy={shown !== wanted}>
          <Boundary resetOn={shown}>
            {(fetchKey) => <Feed view={shown} fetchKey={fetchKey} selectedId={selectedId} onSelect={setSelectedId} />}
          </Boundary>
        </section>
        <aside aria-label="Post" data-open={selectedId !== undefined}>
          {selectedId ? (
            <>
              <button type="button" className="close" aria-label="Close" onClick={() => setSelectedId(undefined)}>
                ×
              </button>
              <Boundary key={selectedId}>{(fetchKey) => <PostDetail id={selectedId} fetchKey={fetchKey} />}</Boundary>
            </>
          ) : (
            <Empty title="No post is open">Choose one to read it with its comments.</Empty>
          )}
        </aside>
      </main>
    </>
  );
}
