// HTTP/1.1 on a bare socket, at a fraction of the cost of node:http. All text is Latin-1, so a character is a byte.

export const headerLines = (headers = {}) => Object.entries(headers).map(([name, value]) => `${name}: ${value}\r\n`).join("");

export const chunk = (text) => `${text.length.toString(16)}\r\n${text}\r\n`;

/** The value of a header in a message's head. Envoy writes names in lower case. */
export function header(head, name) {
  const start = head.indexOf(`\r\n${name}: `);
  return start < 0 ? undefined : head.slice(start + name.length + 4, head.indexOf("\r\n", start + 2));
}

/** Reads one request or response, as its bytes come. */
export class Message {
  head = "";
  body = "";
  isComplete = false;
  /** What has come and is not yet part of the head or the body. */
  rest = "";
  #step = this.#readHead;
  #isChunked = false;
  #owed = 0;

  take(text) {
    this.rest += text;
    while (!this.isComplete && this.#step());
  }

  #cut(length) {
    const text = this.rest.slice(0, length);
    this.rest = this.rest.slice(length);
    return text;
  }

  #readHead() {
    const end = this.rest.indexOf("\r\n\r\n");
    if (end < 0) return false;
    this.head = this.#cut(end + 4);
    this.#isChunked = header(this.head, "transfer-encoding") === "chunked";
    this.#owed = Number(header(this.head, "content-length") ?? 0);
    this.#step = this.#isChunked ? this.#readChunkSize : this.#readData;
    return true;
  }

  #readChunkSize() {
    const line = /^(?:\r\n)?([0-9a-f]+)\r\n/i.exec(this.rest);
    if (!line) return false;
    this.#cut(line[0].length);
    this.#owed = parseInt(line[1], 16);
    this.#step = this.#owed > 0 ? this.#readData : this.#readLastLine;
    return true;
  }

  #readData() {
    const data = this.#cut(this.#owed);
    this.body += data;
    this.#owed -= data.length;
    if (this.#owed > 0) return false;
    if (this.#isChunked) this.#step = this.#readChunkSize;
    else this.isComplete = true;
    return true;
  }

  #readLastLine() {
    if (!this.rest.startsWith("\r\n")) return false;
    this.#cut(2);
    this.isComplete = true;
    return true;
  }
}
