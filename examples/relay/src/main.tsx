import { createRoot } from "react-dom/client";
import { RelayEnvironmentProvider } from "react-relay";
import { App } from "./App";
import { environment } from "./environment";
import "./style.css";

// No StrictMode: its repeated effects make Relay fetch a `network-only` query again without end.
createRoot(document.getElementById("root") as HTMLElement).render(
  <RelayEnvironmentProvider environment={environment}>
    <App />
  </RelayEnvironmentProvider>,
);
