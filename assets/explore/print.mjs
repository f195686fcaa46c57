// The distribution as it stands alone on paper or in a video: with its legend, N and the time.

import { PRINT, forPrint } from "../shell/pictures.mjs";
import { escaped } from "./marks.mjs";
import { distribution } from "./scene.mjs";
import { percent, spellTime } from "./units.mjs";

/** Beside pinned runs the current one has a `label` too. */
export function captionOf({ frame: { time, reel }, label }, spell = spellTime) {
  const size = label?.includes("N = ") ? "" : `N = ${reel.N.toLocaleString("en")}`;
  const when =
    time === Infinity ? "steady state" : `t = ${spell(time)} ${reel.units.timeUnit}`.trim();
  return [label, size, when].filter(Boolean).join(", ");
}

/** In motion it has no title, since the time is painted frame by frame. */
export function printable(runs, view, moving = false) {
  const { data, layout } = forPrint(distribution(runs, view, PRINT.width, moving));
  const pins = runs.length - 1;
  const [{ label }] = runs;
  const doubted = moving ? [] : data.filter(({ opacity }) => opacity < 1);
  const lines = Math.ceil((view.curves.length + doubted.length + 2.5 * pins + (label ? 2 : 0)) / 5);
  const { figure } = runs[0].frame.reel;
  const chain = data.find(({ name }) => name === figure.curves[figure.chain].name);
  if (chain && label) chain.name += `, ${escaped(label)}`;
  for (const curve of doubted) curve.name += ` (${percent(runs[0].frame.errors[curve.meta])} out)`;
  layout.showlegend = true;
  layout.margin = { l: 100, r: 24, t: 62, b: 58 + 26 * lines, autoexpand: false };
  layout.legend = { orientation: "h", x: 0, y: 0, yref: "container", yanchor: "bottom" };
  if (!moving)
    layout.title = {
      text: escaped(captionOf(runs[0])),
      x: 0.5,
      y: 0.975,
      font: { size: PRINT.fontSize },
    };
  return { data, layout };
}
