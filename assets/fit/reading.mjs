// Takes a file or pasted cells to the server, and has it read again when a column is changed.

import { defineActions } from "../shell/actions.mjs";
import { base64, pickFile } from "../shell/files.mjs";
import { say } from "../shell/messages.mjs";
import { go } from "../shell/navigation.mjs";
import { markOf } from "../shell/origin.mjs";
import { BROKEN_OFF, post, refusalOf } from "../shell/server.mjs";
import { amend, workspace } from "../shell/workspace.mjs";
import { state, update } from "./state.mjs";

const DATA_FILE = /\.(csv|tsv|tab|xls[xm]?|ods)$/i;
const MODEL_FILE = /\.(toml|json)(\.txt)?$/i;
const KEPT_BYTES = 400_000; // a larger file must be opened again to change its columns
const MOST_NAMES = 50; // that are sent along, to keep the address short
const PASTED = "Pasted cells";
const UNSENT = "It is too large, or has changed on the disk."; // a browser does not say which
let turn = 0;

const pasteBox = () => document.getElementById("fit-paste");

/** Whether this file is data. If so, it is opened. */
export function tookData(file) {
  const isData =
    DATA_FILE.test(file.name) || (workspace.page === "fit" && !MODEL_FILE.test(file.name));
  if (isData) openData(file, file.name);
  return isData;
}

export async function openData(file, name) {
  go("fit");
  const content = file.size <= KEPT_BYTES ? await base64(file).catch(() => null) : null;
  const names = Object.keys(workspace.model.parameters).slice(0, MOST_NAMES);
  await read({ name: name.slice(0, 100), file, content }, { names });
}

function fileOf({ file, content }) {
  return file ?? (content && new Blob([Uint8Array.from(atob(content), (c) => c.charCodeAt(0))]));
}

/** A file that has no table leaves the page as it was. */
async function read({ name, file, content }, options) {
  const mine = ++turn;
  if (file?.size > KEPT_BYTES) say(`Reading ${name}…`);
  const query = new URLSearchParams({ options: JSON.stringify({ name, ...options }) });
  const answer = post(`read_data?${query}`, { body: fileOf({ file, content }) });
  const { refusal, data, ...reading } = await answer.catch(refusalOf);
  if (mine !== turn) return;
  const cause = refusal?.message === BROKEN_OFF ? UNSENT : refusal?.message;
  if (refusal) return say(`${name}: not opened. ${cause}`, { fault: true });
  if (file?.size > KEPT_BYTES || document.querySelector(".said.fault")) say("");
  update({ source: { name, file, content, ...reading, mark: markOf(data) } });
  if (workspace.view.fit?.fitted) amend("view/fit/fitted", false);
  amend("data", data);
}

export function columnsChanged({ target }) {
  const { name, value } = target;
  const { source } = state;
  const options = { sheet: source.table.sheet, decimal: source.decimal, picked: source.picked };
  const groups = target.closest("fieldset").querySelectorAll("[name^=by]");
  const by = [...groups].map(({ value }) => Number(value));
  if (name === "sheet") Object.assign(options, { sheet: value, picked: null });
  else if (name === "decimal") options.decimal = value;
  else options.picked = { ...source.picked, [name]: value, by: by.filter(Boolean) };
  // So that a second change, made before the answer comes, builds on this one.
  source.picked = options.picked ?? source.picked;
  read(source, options);
}

/** What components/fit/reading.py needs to show how a file was read. */
export function readingOf({ table, picked, decimal, fault, file, content }) {
  const doubted = workspace.data?.notices.some(({ code }) => code === "decimal-mark");
  const unsure = Boolean(doubted) || fault?.field === "decimal";
  return { table, picked, decimal, fault, unsure, editable: Boolean(file ?? content) };
}

export function pasted(event) {
  const text = event.clipboardData.getData("text/plain");
  const inBox = event.target.closest?.("input, textarea") && event.target !== pasteBox();
  if (workspace.page !== "fit" || inBox || !text.trim().includes("\n")) return;
  event.preventDefault();
  openData(new Blob([text]), PASTED);
}

defineActions({
  "pick-data": () => pickFile((file) => openData(file, file.name)),
  "read-cells": () => openData(new Blob([pasteBox().value]), PASTED),
  "remove-data"() {
    turn++;
    update({ source: null });
    amend("data", null);
    document.querySelector(".fit-welcome button").focus();
  },
});
