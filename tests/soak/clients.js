// Two clients of one listener. Each gives a response as `{status, banner, head, body, isComplete}`, with status 0 if none came.

import http2 from "node:http2";
import { connect } from "node:net";
import { Message, header, headerLines } from "./messages.js";

const PATIENCE_MILLIS = 30_000;
const WINDOW_BYTES = 16 << 10;
const PAUSE_MILLIS = 3;
const CALLER = { "x-caller-clearance": "C", "x-caller-nationality": "USA" };
const CALLER_LINES = headerLines(CALLER);

/** Keeps its connections alive, with one request at a time on each. */
export class Http1Client {
  #port;
  #idle = [];

  constructor(port) {
    this.#port = port;
  }

  send(path, { method = "GET", headers, body, leaves }) {
    const connection = this.#idle.pop() ?? this.#connect();
    const length = body ? `content-length: ${body.length}\r\n` : "";
    connection.socket.write(`${method} ${path} HTTP/1.1\r\nhost: soak.example\r\n${CALLER_LINES}${headerLines(headers)}${length}\r\n${body ?? ""}`, "latin1");
    return new Promise((resolve, reject) => (connection.call = { message: new Message(), leaves, resolve, reject }));
  }

  close() {
    for (const { socket } of this.#idle) socket.destroy();
  }

  #connect() {
    const onread = { buffer: Buffer.allocUnsafe(64 << 10), callback: (length, buffer) => this.#receive(connection, buffer.latin1Slice(0, length)) };
    const socket = connect({ host: "127.0.0.1", port: this.#port, noDelay: true, timeout: PATIENCE_MILLIS, onread });
    const connection = { socket, call: undefined };
    socket.on("timeout", () => connection.call?.reject(new Error("the response hung")));
    socket.on("error", () => {});
    socket.on("close", () => {
      this.#idle = this.#idle.filter((other) => other !== connection);
      if (connection.call) this.#finish(connection);
    });
    return connection;
  }

  #receive(connection, text) {
    const { message, leaves, reject } = connection.call;
    message.take(text);
    if (!message.isComplete) {
      if (leaves && message.body) connection.socket.destroy();
      return;
    }
    if (message.rest) reject(new Error(`bytes came after the response: ${message.rest.slice(0, 200)}`));
    this.#finish(connection);
    if (header(message.head, "connection") === "close") connection.socket.destroy();
    else this.#idle.push(connection);
  }

  #finish(connection) {
    const { message, resolve } = connection.call;
    const { head, body, isComplete } = message;
    connection.call = undefined;
    resolve({ status: Number(head.slice(9, 12)), banner: header(head, "x-classification"), head, body, isComplete });
  }
}

/** Has all its requests on one connection, with a small window for each. */
export class Http2Client {
  #session;

  constructor(port) {
    // A session's error also ends each of its streams, which are judged.
    this.#session = http2.connect(`http://127.0.0.1:${port}`, { settings: { initialWindowSize: WINDOW_BYTES } }).on("error", () => {});
  }

  send(path, { method = "GET", headers, body, leaves, readsSlowly }) {
    const stream = this.#session.request({ ":method": method, ":path": path, ":authority": "soak.example", ...CALLER, ...headers });
    const response = { status: 0, banner: undefined, head: "", body: "", isComplete: false };
    stream.on("response", (received) => Object.assign(response, { status: received[":status"], banner: received["x-classification"], head: headerLines(received) }));
    stream.on("data", (data) => {
      response.body += data.latin1Slice();
      if (leaves) {
        stream.close(http2.constants.NGHTTP2_CANCEL);
      } else if (readsSlowly) {
        stream.pause();
        setTimeout(() => stream.resume(), PAUSE_MILLIS);
      }
    });
    stream.on("error", () => {}).end(body, "latin1");
    return new Promise((resolve, reject) => {
      const timer = setTimeout(() => reject(new Error("the response hung")), PATIENCE_MILLIS).unref();
      stream.on("close", () => {
        clearTimeout(timer);
        resolve({ ...response, isComplete: stream.rstCode === http2.constants.NGHTTP2_NO_ERROR });
      });
    });
  }

  close() {
    this.#session.destroy();
  }
}
