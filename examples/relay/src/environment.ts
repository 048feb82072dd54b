import { Environment, type FetchFunction, Network } from "relay-runtime";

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

export const environment = new Environment({ network: Network.create(send) });
