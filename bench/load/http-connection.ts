import { connect, type Socket } from "node:net";

export interface HttpResponse {
  status: number;
  body: Buffer;
}

const HOST = "127.0.0.1";

export function encodeGet(port: number, path: string): Buffer {
  return Buffer.from(`GET ${path} HTTP/1.1\r\nHost: ${HOST}:${port}\r\n\r\n`);
}

export function encodeJsonPost(port: number, path: string, json: string, token?: string): Buffer {
  const head = [
    `POST ${path} HTTP/1.1`,
    `Host: ${HOST}:${port}`,
    "Accept: application/json",
    "Content-Type: application/json",
    `Content-Length: ${Buffer.byteLength(json)}`,
    ...(token ? [`Authorization: Bearer ${token}`] : []),
  ];
  return Buffer.from(`${head.join("\r\n")}\r\n\r\n${json}`);
}

/**
 * A keep-alive connection that sends ready-made bytes, one request at a time.
 * The load shares its cores with the server, and node:http's client would cost as much as a fast server does.
 */
export class HttpConnection {
  readonly #socket: Socket;
  #received: Buffer | undefined;
  #failure: Error | undefined;
  #pending: { resolve(response: HttpResponse): void; reject(error: Error): void } | undefined;

  constructor(port: number, timeoutMs = 60_000) {
    this.#socket = connect({ host: HOST, port, noDelay: true, timeout: timeoutMs })
      .on("data", (chunk: Buffer) => this.#receive(chunk))
      .on("timeout", () => this.#socket.destroy(new Error(`No answer in ${timeoutMs} ms`)))
      .on("error", (error) => this.#fail(error))
      .on("close", () => this.#fail(new Error("The server closed the connection")));
  }

  send(request: Buffer): Promise<HttpResponse> {
    if (this.#failure) return Promise.reject(this.#failure);
    return new Promise((resolve, reject) => {
      this.#pending = { resolve, reject };
      this.#socket.write(request);
    });
  }

  close(): void {
    this.#socket.destroy();
  }

  #receive(chunk: Buffer): void {
    this.#received = this.#received ? Buffer.concat([this.#received, chunk]) : chunk;
    const response = parseResponse(this.#received);
    if (!response) return;
    this.#received = undefined;
    this.#pending?.resolve(response);
  }

  #fail(error: Error): void {
    this.#failure ??= error;
    this.#pending?.reject(this.#failure);
  }
}

/** Undefined until the whole response has arrived. */
function parseResponse(bytes: Buffer): HttpResponse | undefined {
  const headEnd = bytes.indexOf("\r\n\r\n");
  if (headEnd < 0) return undefined;
  const head = bytes.toString("latin1", 0, headEnd);
  const rest = bytes.subarray(headEnd + 4);
  const contentLength = /\r\ncontent-length: *(\d+)/i.exec(head)?.[1];
  if (rest.length < Number(contentLength)) return undefined;
  const body = contentLength === undefined ? joinChunks(rest) : rest;
  return body && { status: Number(head.split(" ", 2)[1]), body };
}

function joinChunks(bytes: Buffer): Buffer | undefined {
  const chunks: Buffer[] = [];
  for (let position = 0; ; ) {
    const sizeEnd = bytes.indexOf("\r\n", position);
    if (sizeEnd < 0) return undefined;
    const size = Number.parseInt(bytes.toString("latin1", position, sizeEnd), 16);
    const start = sizeEnd + 2;
    position = start + size + 2;
    if (position > bytes.length) return undefined;
    if (size === 0) return Buffer.concat(chunks);
    chunks.push(bytes.subarray(start, start + size));
  }
}
