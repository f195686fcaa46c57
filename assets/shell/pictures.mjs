// Saves the plot of any card as SVG or PNG, on white and with type large enough for print.

import { defineActions } from "./actions.mjs";
import { download } from "./files.mjs";
import { say } from "./messages.mjs";

export const PRINT = { width: 800, height: 500, fontSize: 16, pngScale: 3 };

const LARGER = 1.3; // as the type is, against the screen
const PNG_HEADER_BYTES = 33;
// The chunk's length and name, 11,811 pixels a metre each way, and its checksum.
const AT_300_DPI = "\0\0\0\x09pHYs\0\0\x2e\x23\0\0\x2e\x23\x01\x78\xa5\x3f\x76";

/** By card name, a function that gives its figure for print, where that differs from the screen's. */
export const printed = new Map();

export function forPrint({ data, layout }) {
  const page = structuredClone(layout);
  for (const key of Object.keys(page).filter((key) => /^[xy]axis\d*$/.test(key)))
    page[key].automargin = true;
  const white = { paper_bgcolor: "#fff", plot_bgcolor: "#fff" };
  const margin = { l: 70, r: 24, b: 56, t: Math.max(LARGER * (page.margin?.t ?? 0), 44) };
  return {
    data,
    layout: { ...page, ...white, margin, font: { ...page.font, size: PRINT.fontSize } },
  };
}

/** A PNG's bytes, from their characters. Without its resolution it would be set far too wide. */
function withResolution(png) {
  const [header, rest] = [png.slice(0, PNG_HEADER_BYTES), png.slice(PNG_HEADER_BYTES)];
  const stated = rest.slice(0, rest.indexOf("IDAT")).includes("pHYs");
  return Uint8Array.from(header + (stated ? "" : AT_300_DPI) + rest, (c) => c.charCodeAt(0));
}

async function savePicture(filename) {
  const [name, format] = filename.split(".");
  const plot = document.querySelector(`[data-card="${name}"] .js-plotly-plot`);
  if (plot?.closest("[data-stale], .stale")) return say("Not saved: this plot is out of date.");
  const figure = printed.has(name) ? printed.get(name)() : plot?.layout && forPrint(plot);
  if (!figure?.data?.length) return say("There is no plot to save yet.");
  if (plot.dataset.caption)
    figure.layout.title = { text: plot.dataset.caption, font: { size: PRINT.fontSize } };
  const height = printed.has(name)
    ? PRINT.height
    : Math.max(PRINT.height, Math.round(LARGER * plot.clientHeight));
  const scale = format === "png" ? PRINT.pngScale : 1;
  const image = await Plotly.toImage(figure, {
    format,
    width: PRINT.width,
    height,
    scale,
    imageDataOnly: true,
  });
  download(filename, format === "svg" ? image : withResolution(atob(image)));
}

defineActions({ picture: savePicture });
