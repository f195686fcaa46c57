// Takes a file or pasted cells to the server, and shows how they were read.

import { defineActions } from "../shell/actions.mjs";
import { base64, pickFile } from "../shell/files.mjs";
import { say } from "../shell/messages.mjs";
import { go } from "../shell/navigation.mjs";
import { unpack } from "../shell/packing.mjs";
import { ROOT, call } from "../shell/server.mjs";
import { amend, replace, workspace } from "../shell/workspace.mjs";
import { box, byId, fill, labelled, make, menu, table } from "./elements.mjs";
import { markOf, state, update } from "./state.mjs";

const DATA_FILE = /\.(csv|tsv|tab|xls[xm]?|ods)$/i;
const MODEL_FILE = /\.(toml|json)(\.txt)?$/i;
const KEPT_BYTES = 400_000; // a larger file must be opened again to change its columns
const MOST_NAMES = 50; // that are sent along, to keep the address short
const PASTED = "Pasted cells";
let turn = 0;

/** Whether this file is data. If so, it is opened. */
export function tookData(file) {
  const isData =
    DATA_FILE.test(file.name) || (workspace.page === "fit" && !MODEL_FILE.test(file.name));
  if (isData) open(file, file.name);
  return isData;
}

async function open(file, name) {
  go("fit");
  const content = file.size <= KEPT_BYTES ? await base64(file).catch(() => null) : null;
  const names = Object.keys(workspace.model.parameters).slice(0, MOST_NAMES);
  await read({ name: name.slice(0, 100), file, content }, { names });
}

function fileOf({ file, content }) {
  return file ?? (content && new Blob([Uint8Array.from(atob(content), (c) => c.charCodeAt(0))]));
}

async function send(file, options) {
  const address = new URL("_page/read_data", ROOT);
  address.searchParams.set("options", JSON.stringify(options));
  const failed = (message) => ({ error: { message } });
  try {
    const response = await fetch(address, { method: "POST", body: file });
    if (response.ok) return unpack(await response.arrayBuffer());
    return failed(
      response.status === 413
        ? "It is too large."
        : `The server failed (status ${response.status}).`,
    );
  } catch {
    return failed("It is too large, has changed on the disk, or the server cannot be reached.");
  }
}

/** A file that has no table leaves the page as it was. */
async function read({ name, file, content }, options) {
  const mine = ++turn;
  if (file?.size > KEPT_BYTES) say(`Reading ${name}…`);
  const { error, data, ...reading } = await send(fileOf({ file, content }), { name, ...options });
  if (mine !== turn) return;
  if (error) return say(`${name}: not opened. ${error.message}`, { fault: true });
  if (file?.size > KEPT_BYTES || document.querySelector(".said.fault")) say("");
  update({ source: { name, file, content, ...reading, mark: markOf(data) } });
  if (workspace.view.fit?.fitted) amend("view/fit", { ...workspace.view.fit, fitted: false });
  amend("data", data);
}

export function columnsChanged({ target }) {
  const { name, value } = target;
  const { source } = state;
  const options = { sheet: source.table.sheet, decimal: source.decimal, picked: source.picked };
  const by = [...byId("columns").querySelectorAll("[name^=by]")].map(({ value }) => Number(value));
  if (name === "sheet") Object.assign(options, { sheet: value, picked: null });
  else if (name === "decimal") options.decimal = value;
  else options.picked = { ...source.picked, [name]: value, by: by.filter(Boolean) };
  // So that a second change, made before the answer comes, builds on this one.
  source.picked = options.picked ?? source.picked;
  read(source, options);
}

function controls({ table: { columns, sheet, sheets }, picked, decimal, fault }) {
  const all = columns.map(({ heading }, i) => [i + 1, heading || `Column ${i + 1}`]);
  const others = all.filter(
    ([number]) => ![picked.value, picked.count, picked.when].includes(number),
  );
  const spare = picked.when === "wide" ? [] : others;
  const groups = spare.filter(([number]) => columns[number - 1].numeric);
  const times = [["steady", "Steady state"], ["at", "One time…"], ["wide", "The headings"], ...all];
  const marks = [
    ["", "As it seems"],
    ["point", "Point"],
    ["comma", "Comma"],
  ];
  const unsure =
    fault?.field === "decimal" || workspace.data?.notices.some((x) => x.code === "decimal-mark");
  return [
    sheets.length > 1 &&
      labelled(
        "Sheet",
        menu(
          "sheet",
          sheets.map((name) => [name, name]),
          sheet,
        ),
      ),
    labelled("Values", menu("value", all, picked.value)),
    picked.when !== "wide" &&
      labelled("Counts", menu("count", [[0, "One a row"], ...all], picked.count)),
    labelled("Times", menu("when", times, picked.when)),
    picked.when === "at" && labelled("At t", box("at", picked.at)),
    ...[...picked.by, 0]
      .slice(0, groups.length)
      .map((number, i) =>
        labelled(i ? "And by" : "Group by", menu(`by${i}`, [[0, "Nothing"], ...groups], number)),
      ),
    spare.length > 0 &&
      labelled("Only rows where", menu("where", [[0, "All rows"], ...spare], picked.where)),
    picked.where > 0 && labelled("Equals", box("equals", picked.equals)),
    labelled("Bin width", box("bin", picked.bin, { placeholder: "auto" })),
    (decimal || unsure) && labelled("Decimal mark", menu("decimal", marks, decimal)),
  ];
}

function roleOf(number, { numeric }, { value, count, when, by, where }) {
  if (number === value) return "values";
  if (when === "wide" ? numeric && number > value : number === count) return "counts";
  if (number === when) return "times";
  return by.includes(number) ? "groups" : number === where ? "filter" : "";
}

function firstRows({ table: { columns, rows }, picked }) {
  const roles = columns.map((column, i) => roleOf(i + 1, column, picked));
  const title = ({ heading }, i) =>
    make("span", {}, make("small", {}, roles[i] || "unused"), heading || `Column ${i + 1}`);
  const shown = table(["Row", ...columns.map(title)], rows);
  for (const row of shown.rows)
    roles.forEach((role, i) => row.cells[i + 1].classList.toggle("used", Boolean(role)));
  return shown;
}

export function showReading() {
  const { source } = state;
  byId("name").textContent = source?.name ?? workspace.data?.name ?? "";
  byId("reading").hidden = !source;
  if (!source) return;
  const editable = Boolean(source.file ?? source.content);
  const again = editable ? "" : ". Open the file again to change the columns";
  byId("about").textContent = `Read as ${source.table.about}${again}`;
  if (source.fault) byId("reading").open = true;
  const key = [source.table, source.picked, source.decimal, source.fault?.field, editable];
  fill(byId("columns"), key, () => controls(source));
  for (const control of byId("columns").querySelectorAll("[name]")) control.disabled = !editable;
  fill(byId("rows"), key, () => [firstRows(source)]);
}

export function pasted(event) {
  const text = event.clipboardData.getData("text/plain");
  const inBox = event.target.closest?.("input, textarea") && event.target !== byId("paste");
  if (workspace.page !== "fit" || inBox || !text.trim().includes("\n")) return;
  event.preventDefault();
  open(new Blob([text]), PASTED);
}

defineActions({
  "pick-data": () => pickFile((file) => open(file, file.name)),
  "read-cells": () => open(new Blob([byId("paste").value]), PASTED),
  "remove-data"() {
    turn++;
    update({ source: null });
    amend("data", null);
    document.querySelector(".fit-welcome button").focus();
  },
  async example() {
    const { model, name, text, free } = await call("open_example", {});
    const { view } = workspace;
    const explore = { ...view.explore, window: null, heights: null };
    replace({ model, view: { ...view, explore, fit: { free } } });
    await open(new Blob([text]), name);
    say("Opened the example, with its model in place of yours.", { undo: true });
    byId("start")?.focus();
  },
});
