import { useState } from "react";
import { graphql, useLazyLoadQuery, useMutation } from "react-relay";
import type { NewPostAuthorsQuery } from "./__generated__/NewPostAuthorsQuery.graphql";
import type { NewPostMutation } from "./__generated__/NewPostMutation.graphql";
import { Boundary, Problem } from "./States";

// A live list gets the new post from its subscription, in its right place. Any other gets it at the top.
// With the list's own `orderBy`, the new edge's cursor is one that the list can page from.
const createMutation = graphql`
  mutation NewPostMutation($input: CreatePostInput!, $orderBy: [PostOrderBy!], $connections: [ID!]!) {
    createPost(input: $input) {
      postEdge(orderBy: $orderBy) @prependEdge(connections: $connections) {
        cursor
        node {
          ...PostCard_post
        }
      }
    }
  }
`;

const authorsQuery = graphql`
  query NewPostAuthorsQuery {
    authors(first: 100, orderBy: [{ name: ASC }]) {
      nodes {
        databaseId
        name
      }
    }
  }
`;

interface Props {
  connections: string[];
  orderBy: NewPostMutation["variables"]["orderBy"];
  onClose(): void;
}

export function NewPost({ connections, orderBy, onClose }: Props) {
  const [commit, saving] = useMutation<NewPostMutation>(createMutation);
  const [error, setError] = useState<Error>();

  function publish(form: FormData) {
    const post = {
      title: String(form.get("title")),
      body: String(form.get("body")),
      authorId: Number(form.get("author")),
      status: "PUBLISHED" as const,
      publishedAt: new Date().toISOString(),
    };
    commit({
      variables: { input: { post }, orderBy, connections },
      onCompleted: onClose,
      onError: setError,
    });
  }

  return (
    <form
      className="compose"
      onSubmit={(event) => {
        event.preventDefault();
        publish(new FormData(event.currentTarget));
      }}
    >
      <input name="title" aria-label="Title" placeholder="Title" required />
      <textarea name="body" aria-label="Text" placeholder="Text" rows={3} />
      {error && <Problem error={error} />}
      <Boundary>
        {(fetchKey) => (
          <div className="actions">
            <AuthorSelect fetchKey={fetchKey} />
            <button type="button" onClick={onClose}>
              Cancel
            </button>
            <button type="submit" className="primary" disabled={saving}>
              Publish
            </button>
          </div>
        )}
      </Boundary>
    </form>
  );
}

function AuthorSelect({ fetchKey }: { fetchKey: number }) {
  const { authors } = useLazyLoadQuery<NewPostAuthorsQuery>(authorsQuery, {}, { fetchKey });
  return (
    <select name="author" aria-label="Author">
      {authors?.nodes.map(({ databaseId, name }) => (
        <option key={databaseId} value={databaseId}>
          {name}
        </option>
      ))}
    </select>
  );
}
