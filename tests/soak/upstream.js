// Answers each request as its kind says, and notes any that Markgate should have kept away or left unchanged.

import { once } from "node:events";
import { createServer } from "node:net";
import { setTimeout as sleep } from "node:timers/promises";
import { Message, chunk, headerLines } from "./messages.js";
import { kindOf, numberIn, valueFor } from "./mix.js";

export class Upstream {
  faults = [];
  #server = createServer({ noDelay: true }, (socket) => this.#serve(socket));

  async start() {
    await once(this.#server.listen(0, "127.0.0.1").unref(), "listening");
    this.port = this.#server.address().port;
    return this;
  }

  stop() {
    this.#server.close();
  }

  #serve(socket) {
    let request = new Message();
    socket.on("error", () => {});
    socket.on("data", (data) => {
      request.take(data.latin1Slice());
      if (!request.head) return;
      const [method, target] = request.head.split(" ", 2);
      const n = numberIn(target);
      const kind = kindOf(n);
      // The head alone of a refused request is too much.
      const answer = kind.upstream?.[method];
      if (!answer) return this.#fail(socket, `${kind.name}: the upstream got ${method} ${target}`);
      if (!request.isComplete) return;
      const sent = method === "GET" ? "" : valueFor(kind.request, n).body;
      if (request.body !== sent) return this.#fail(socket, `${kind.name}: the upstream got another body in ${method} ${target}`);
      request = new Message();
      respond(socket, valueFor(answer, n));
    });
  }

  #fail(socket, fault) {
    this.faults.push(fault);
    socket.destroy();
  }
}

/** A `body` has a declared length. `chunks` are sent apart, so that the filter sees each alone, and then the answer `ends`, `resets` or `waits`. */
async function respond(socket, { status = 200, type = "application/json", headers, body, chunks, afterwards = "ends" }) {
  const head = `HTTP/1.1 ${status} Status\r\ncontent-type: ${type}\r\n${headerLines(headers)}`;
  if (!chunks) {
    socket.write(`${head}content-length: ${body.length}\r\n\r\n${body}`, "latin1");
    return;
  }
  let unsent = `${head}transfer-encoding: chunked\r\n\r\n`;
  for (const text of chunks) {
    socket.write(unsent + chunk(text), "latin1");
    unsent = "";
    await sleep(1);
  }
  if (afterwards === "ends") socket.write(chunk(""));
  if (afterwards === "resets") socket.resetAndDestroy();
}
