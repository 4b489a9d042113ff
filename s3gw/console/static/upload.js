// Uploads into the folder that the page shows. The browser reads each file from the disk as it sends it.

import { refresh } from "./page.js";

const PART_SIZE = 16 << 20;
const MAX_PARTS = 10_000;
const FILES_AT_ONCE = 4;
const PARTS_AT_ONCE = 3;
const ATTEMPTS = 4;
const FINISHED_ROWS = 50;

const place = new URLSearchParams(location.search);
const panel = document.getElementById("uploads");
const list = panel.querySelector("ul");
const cancelAll = document.getElementById("uploads-cancel");
const close = document.getElementById("uploads-close");
const drop = document.getElementById("drop");

let waiting = [];
const running = new Set();
let counts = { uploaded: 0, failed: 0, cancelled: 0 };

class Failure extends Error {
  constructor(message, mayPass) {
    super(message);
    this.mayPass = mayPass;
  }
}

function size(bytes) {
  const power = Math.min(Math.floor(Math.log2(bytes || 1) / 10), 4);
  return `${(bytes / 1024 ** power).toFixed(power ? 1 : 0)} ${["B", "KiB", "MiB", "GiB", "TiB"][power]}`;
}

function textIn(request, selector) {
  const isXml = request.getResponseHeader("Content-Type") === "application/xml" && request.responseText;
  return isXml ? request.responseXML?.querySelector(selector)?.textContent : undefined;
}

// Unlike fetch, XMLHttpRequest tells how much it has sent.
function post(url, body, signal, onProgress) {
  return new Promise((resolve, reject) => {
    signal.throwIfAborted();
    const request = new XMLHttpRequest();
    const abort = () => request.abort();
    signal.addEventListener("abort", abort);
    request.upload.onprogress = (event) => onProgress?.(event.loaded);
    request.onloadend = () => {
      signal.removeEventListener("abort", abort);
      // A slow Complete has answered 200 before it knows of its error.
      const error = textIn(request, "Error > Message");
      if (signal.aborted) reject(signal.reason);
      else if (request.status === 200 && !error) resolve(request);
      else if (!request.status) reject(new Failure("The gateway cannot be reached, or the file cannot be read.", true));
      else reject(new Failure(error ?? `The server answered ${request.status}.`, request.status >= 500));
    };
    request.open("POST", url);
    request.send(body);
  });
}

class Upload {
  constructor({ file, path }) {
    this.file = file;
    this.key = (place.get("prefix") ?? "") + path;
    this.stopper = new AbortController();
    this.sent = new Map();
    this.row = document.getElementById("upload-row").content.firstElementChild.cloneNode(true);
    const [name, state, button, bar] = this.row.children;
    Object.assign(this, { state, button, bar });
    name.textContent = bar.ariaLabel = path;
    button.ariaLabel = `Cancel ${path}`;
    button.onclick = () => this.cancel();
    this.showProgress();
    list.prepend(this.row);
  }

  url(step, more) {
    const { key, file, uploadId = "" } = this;
    return `upload?${new URLSearchParams({ do: step, bucket: place.get("bucket"), key, type: file.type, uploadId, ...more })}`;
  }

  // Once the gateway has every byte it will store the object, and "Cancelled" would be a lie.
  cancel() {
    if (!this.button.hidden) this.stopper.abort();
  }

  showProgress() {
    const sent = [...this.sent.values()].reduce((sum, bytes) => sum + bytes, 0);
    this.bar.value = sent / (this.file.size || 1);
    this.button.hidden = sent === this.file.size;
    this.state.textContent = this.button.hidden ? "Finishing…" : `${size(sent)} of ${size(this.file.size)}`;
  }

  async send(step, body, partNumber = "", signal = this.stopper.signal) {
    const onProgress = (bytes) => {
      this.sent.set(partNumber, bytes);
      this.showProgress();
    };
    for (let attempt = 1; ; attempt++) {
      try {
        return await post(this.url(step, { partNumber }), body, signal, body instanceof Blob ? onProgress : null);
      } catch (error) {
        if (!error.mayPass || attempt === ATTEMPTS) throw error;
        if (body instanceof Blob) onProgress(0);
        await new Promise((resolve) => setTimeout(resolve, 500 * 2 ** attempt));
      }
    }
  }

  async sendInParts() {
    const partSize = Math.max(PART_SIZE, Math.ceil(this.file.size / MAX_PARTS));
    // Without the answer to this, there would be an upload that cannot be discarded.
    const unstoppable = new AbortController().signal;
    this.uploadId = textIn(await this.send("start", null, "", unstoppable), "UploadId");
    const parts = [];
    let taken = 0;
    const sendParts = async () => {
      while (taken * partSize < this.file.size) {
        const number = ++taken;
        const reply = await this.send("part", this.file.slice((number - 1) * partSize, number * partSize), number);
        parts[number - 1] = `<Part><PartNumber>${number}</PartNumber><ETag>${reply.getResponseHeader("ETag")}</ETag></Part>`;
      }
    };
    await Promise.all(Array.from({ length: PARTS_AT_ONCE }, sendParts));
    await this.send("complete", `<CompleteMultipartUpload>${parts.join("")}</CompleteMultipartUpload>`);
  }

  // A beacon goes out even when the page is closing.
  discardParts() {
    if (this.uploadId) navigator.sendBeacon(this.url("abort"));
  }

  async run() {
    try {
      await (this.file.size > PART_SIZE ? this.sendInParts() : this.send("put", this.file));
      this.finish("uploaded", `Uploaded, ${size(this.file.size)}`);
    } catch (error) {
      if (error.name === "AbortError") this.finish("cancelled", "Cancelled");
      else this.finish("failed", error.message);
      this.stopper.abort();
      this.discardParts();
    }
  }

  finish(outcome, text) {
    counts[outcome]++;
    this.row.className = outcome;
    this.row.replaceChildren(this.row.firstElementChild, Object.assign(this.state.cloneNode(), { textContent: text }));
    const rows = list.querySelectorAll(`.${outcome}`);
    if (rows.length > FINISHED_ROWS) rows[rows.length - 1].remove();
  }
}

function advance() {
  while (waiting.length && running.size < FILES_AT_ONCE) {
    const upload = new Upload(waiting.pop());
    running.add(upload);
    upload.run().then(async () => {
      running.delete(upload);
      if (!running.size && !waiting.length) await refresh("listing");
      advance();
    });
  }
  const left = waiting.length + running.size;
  const told = Object.entries({ ...counts, "to go": left }).filter(([, count]) => count);
  panel.querySelector("h2").textContent = told.map(([word, count]) => `${count.toLocaleString()} ${word}`).join(", ");
  cancelAll.hidden = !left;
  close.hidden = Boolean(left);
}

function add(files) {
  if (!files.length) return;
  if (!running.size) {
    counts = { uploaded: 0, failed: 0, cancelled: 0 };
    list.replaceChildren();
  }
  waiting = files.reverse().concat(waiting);
  panel.hidden = false;
  advance();
}

async function filesIn(entry, folder = "") {
  const path = folder + entry.name;
  if (entry.isFile) return [{ file: await new Promise((resolve, reject) => entry.file(resolve, reject)), path }];
  const reader = entry.createReader();
  const found = [];
  // A reader hands out a hundred entries at a time.
  for (let batch; (batch = await new Promise((resolve, reject) => reader.readEntries(resolve, reject))).length; ) {
    found.push(await Promise.all(batch.map((child) => filesIn(child, `${path}/`))));
  }
  return found.flat(2);
}

for (const input of document.querySelectorAll("input[type=file]")) {
  input.onchange = () => {
    add([...input.files].map((file) => ({ file, path: file.webkitRelativePath || file.name })));
    input.value = "";
  };
}

document.addEventListener("dragover", (event) => {
  if (!event.dataTransfer.types.includes("Files")) return;
  event.preventDefault();
  drop.hidden = false;
});
document.addEventListener("dragleave", (event) => (drop.hidden ||= !event.relatedTarget));
document.addEventListener("drop", (event) => {
  drop.hidden = true;
  const items = [...event.dataTransfer.items].filter((item) => item.kind === "file");
  if (items.length) event.preventDefault();
  const found = items.map((item) => {
    const [entry, file] = [item.webkitGetAsEntry(), item.getAsFile()];
    return entry?.isDirectory ? filesIn(entry) : [{ file, path: file.name }];
  });
  Promise.all(found).then(
    (files) => add(files.flat()),
    (error) => alert(`Nothing was uploaded, since a file cannot be read: ${error.message}`),
  );
});

cancelAll.onclick = () => {
  counts.cancelled += waiting.splice(0).length;
  running.forEach((upload) => upload.cancel());
};
close.onclick = () => (panel.hidden = true);
addEventListener("beforeunload", (event) => running.size && event.preventDefault());
addEventListener("pagehide", () => running.forEach((upload) => upload.discardParts()));
