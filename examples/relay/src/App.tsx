import { useCallback, useDeferredValue, useMemo, useState } from "react";
import type { FeedQuery, PostOrderBy } from "./__generated__/FeedQuery.graphql";
import { Feed } from "./Feed";
import { Permalink, useLinkedComment } from "./Permalink";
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

const BEST_MATCH = "Best match";

/** The filter and the order of the list. A search finds a part of a title, or words anywhere in a post. */
function viewOf(text: string, order: string): FeedQuery["variables"] {
  const where = text ? { or: [{ title: { icontains: text } }, { search: { matches: text } }] } : null;
  // An order item whose arguments are null is left out, so without a search the best match is the newest post.
  const byRank: PostOrderBy[] = [{ rank: { args: { text: text || null }, direction: "DESC" } }, ...ORDERS.Newest];
  return { where, orderBy: order === BEST_MATCH ? byRank : ORDERS[order] };
}

export function App() {
  const [search, setSearch] = useState("");
  const [order, setOrder] = useState(BEST_MATCH);
  const [selectedId, setSelectedId] = useState<string>();
  const commentId = useLinkedComment();
  const wanted = useMemo(() => viewOf(search.trim(), order), [search, order]);
  // The old list stays on the screen until the new one has arrived.
  const shown = useDeferredValue(wanted);
  const select = useCallback<typeof setSelectedId>((id) => {
    location.hash = "";
    setSelectedId(id);
  }, []);

  return (
    <>
      <header className="bar">
        <h1>
          Posts <small>edgewise + Relay</small>
        </h1>
        <input
          type="search"
          aria-label="Search posts"
          placeholder="Search posts"
          value={search}
          onChange={(event) => setSearch(event.target.value)}
        />
        <select aria-label="Sort by" value={order} onChange={(event) => setOrder(event.target.value)}>
          {[BEST_MATCH, ...Object.keys(ORDERS)].map((name) => (
            <option key={name}>{name}</option>
          ))}
        </select>
        <a href="/graphql">GraphiQL</a>
      </header>
      <main>
        <section className="feed" aria-label="Posts" aria-busy={shown !== wanted}>
          <Boundary resetOn={shown}>
            {(fetchKey) => <Feed view={shown} fetchKey={fetchKey} selectedId={selectedId} onSelect={select} />}
          </Boundary>
        </section>
        <aside aria-label="Post" data-open={Boolean(commentId ?? selectedId)}>
          {(commentId ?? selectedId) && (
            <button type="button" className="close" aria-label="Close" onClick={() => select(undefined)}>
              ×
            </button>
          )}
          {commentId ? (
            <Boundary key={commentId}>{(fetchKey) => <Permalink id={commentId} fetchKey={fetchKey} />}</Boundary>
          ) : selectedId ? (
            <Boundary key={selectedId}>{(fetchKey) => <PostDetail id={selectedId} fetchKey={fetchKey} />}</Boundary>
          ) : (
            <Empty title="No post is open">Choose one to read it with its comments.</Empty>
          )}
        </aside>
      </main>
    </>
  );
}
