import { createClient } from "graphql-ws";
import {
  Environment,
  type FetchFunction,
  type GraphQLResponse,
  Network,
  Observable,
  type SubscribeFunction,
} from "relay-runtime";

const send: FetchFunction = async ({ text }, variables) => {
  const response = await fetch("/graphql", {
    method: "POST",
    headers: { "content-type": "application/json" },
    body: JSON.stringify({ query: text, variables }),
  }).catch(() => {
    throw new Error("The server cannot be reached.");
  });
  const result = await response.json().catch(() => {
    throw new Error(`The server answered with status ${response.status}.`);
  });
  // Relay would render a failed field as null. This app shows the server's message instead.
  if (result.errors) throw new Error(result.errors[0].message);
  return result;
};

// After a lost connection the client subscribes again, and the first event brings each list up to date.
const socket = createClient({
  url: `${location.origin.replace(/^http/, "ws")}/graphql`,
  lazyCloseTimeout: 10_000,
  retryAttempts: Number.POSITIVE_INFINITY,
  shouldRetry: () => true,
  retryWait: () => new Promise((resolve) => setTimeout(resolve, 500 + Math.random() * 2000)),
});

const subscribe: SubscribeFunction = ({ text }, variables) =>
  Observable.create<GraphQLResponse>((sink) =>
    socket.subscribe(
      { query: text ?? "", variables },
      {
        // An event with errors reports a passing fault, such as a timeout. The next good one has the whole list.
        next: (result) => (result.errors ? console.warn(result.errors) : sink.next(result as GraphQLResponse)),
        error: (cause) => sink.error(new Error(Array.isArray(cause) ? cause[0].message : "The connection was lost.")),
        complete: sink.complete,
      },
    ),
  );

export const environment = new Environment({ network: Network.create(send, subscribe) });
