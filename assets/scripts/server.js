// Plain requests beside the session. They fail with an Error whose message can be shown as it is.
// It has a `cause` only if the server has refused, so that asking again would not help.

import { catalogue } from "./form.js";

// Fetch refuses a relative address if the page's own holds a password.
export const addressOf = (path) => new URL(path, location.origin + location.pathname);

export async function call(route, body, signal) {
  let response;
  try {
    response = await fetch(addressOf(`_fracheat/${route}`), { method: body === undefined ? "GET" : "POST", body, signal });
  } catch {
    throw new Error(signal?.aborted ? "" : "No answer from the server. Try again in a moment.");
  }
  if (response.ok) return response;
  const { key, cause } = await response.json().catch(() => ({}));
  if (response.status === 413) throw new Error("That is more than the server takes in one request.", { cause: "too large" });
  const isFromProxy = response.status > 501; // the server behind it is down
  if (!cause) throw new Error(`The server could not answer (status ${response.status}). Try again in a moment.`, { cause: !isFromProxy && `status ${response.status}` });
  throw new Error(!key ? cause : ["file", "link"].includes(key) ? `The ${key}: ${cause}.` : `${key}: ${cause}.`, { cause });
}

export const TABLES = ".csv,.tsv,.txt,.dat,.xlsx,.xls,.ods,text/*";

export function chooseFile(accept, use, multiple = false) {
  const input = Object.assign(document.createElement("input"), { type: "file", accept, multiple });
  input.addEventListener("change", () => input.files.length && use(...input.files));
  input.click();
}

export async function sendFile(route, file) {
  const limit = catalogue.limits.upload;
  if (file.size > 1000 * limit) throw new Error(`The file is larger than this server's limit of ${limit} kB.`);
  return (await call(route, file)).json();
}

// Asks for a file, and hands `use` its name and a promise of the server's reading of it.
export const upload = (route, accept, use) => chooseFile(accept, (file) => use(file.name, sendFile(route, file)));
