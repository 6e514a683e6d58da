// The files of measurements that this page has sent. It keeps them, in case the server loses one.

import { sendFile } from "./server.js";

/** @typedef {{ data: string, title: string }} Sent The server's names for the files, and the user's. */

const KEPT_FILES = 60;
/** @type {Map<string, Blob>} By the server's name for each. */
const kept = new Map();

/** @param {File[]} files @returns {Promise<Sent>} */
export async function send(files) {
  if (files.length > 50) throw new Error("A fit takes at most 50 files.");
  const names = [];
  for (const file of files) {
    const { name } = await sendFile("measurements", file);
    kept.delete(name);
    kept.set(name, new Blob([await file.arrayBuffer()])); // the file itself may change on its disk
    names.push(name);
  }
  for (const old of [...kept.keys()].slice(0, -KEPT_FILES)) kept.delete(old);
  return { data: names.join(" "), title: files.map((file) => file.name.slice(0, 100).replaceAll("\n", " ")).join("\n") };
}

/** @param {string} data */
export const hasFiles = (data) => data.split(" ").every((name) => kept.has(name));

/** False if this page never had them. @param {string} data */
export async function resend(data) {
  if (!hasFiles(data)) return false;
  for (const name of data.split(" ")) await sendFile("measurements", kept.get(name));
  return true;
}
