// Paints a figure's traces on a canvas, where Plotly would draw them. Plotly needs 20 ms or more
// for a frame, so it draws the picture at rest, and this draws what changes.

const FAR_PX = 1e4; // a dashed line that runs much further outside the picture stalls the canvas

function scaleOf({ range: [from, to], type }, start, end) {
  const along = (value) =>
    ((type === "log" ? Math.log10(Math.max(value, 1e-300)) : value) - from) / (to - from);
  return (value) => Math.max(-FAR_PX, Math.min(FAR_PX, start + along(value) * (end - start)));
}

/** The rectangle of the y axis `name` in pixels, and the functions from values to pixels. */
export function areaOf(layout, width, height, name = "y") {
  const axis = layout[name.replace("y", "yaxis")];
  const [low, high] = (axis.overlaying ? layout.yaxis : axis).domain ?? [0, 1];
  const { l, r, t, b } = layout.margin;
  const level = (fraction) => height - b - fraction * (height - t - b);
  const [left, right, top, bottom] = [l, width - r, level(high), level(low)];
  return {
    left,
    right,
    top,
    bottom,
    x: scaleOf(layout.xaxis, left, right),
    y: scaleOf(axis, bottom, top),
  };
}

function trace(context, points) {
  let penDown = false;
  context.beginPath();
  for (const [x, y] of points) {
    const known = !Number.isNaN(x + y);
    if (known) context[penDown ? "lineTo" : "moveTo"](x, y);
    penDown = known;
  }
}

const ENTITIES = { "&lt;": "<", "&gt;": ">", "&#37;": "%", "&amp;": "&" };
export const unescaped = (markup) => markup.replace(/&#?\w+;/g, (name) => ENTITIES[name] ?? name);

const MODES = {
  lines(context, points, { line }) {
    context.strokeStyle = line.color;
    context.lineWidth = line.width;
    context.lineJoin = "bevel";
    context.setLineDash(line.dash === "solid" ? [] : line.dash.split(",").map(parseFloat));
    trace(context, points);
    context.stroke();
  },
  markers(context, points, { marker }) {
    context.fillStyle = marker.color;
    context.beginPath();
    for (const [x, y] of points) {
      context.moveTo(x, y);
      context.arc(x, y, marker.size / 2, 0, 2 * Math.PI);
    }
    context.fill();
  },
  none(context, points, { fillcolor }) {
    context.fillStyle = fillcolor;
    trace(context, points);
    context.fill();
  },
  text(context, [[x, y]], { text, textfont, textposition = "middle center" }, font, ink) {
    context.fillStyle = textfont.color === font.color ? ink : textfont.color;
    context.font = `${textfont.size}px ${font.family}`;
    const [level, side] = textposition.split(" ");
    context.textAlign = { left: "right", right: "left" }[side] ?? "center";
    context.fillText(unescaped(text[0]), x, y + textfont.size * (level === "top" ? -0.3 : 0.25));
  },
};

/** `ink` stands in for the colour of the figure's font, as on a dark screen. */
export function paint(context, { data, layout }, width, height, ink = layout.font.color) {
  for (const series of data) {
    const area = areaOf(layout, width, height, series.yaxis);
    context.save();
    context.globalAlpha = series.opacity ?? 1;
    if (series.cliponaxis !== false) {
      context.beginPath();
      context.rect(area.left, area.top, area.right - area.left, area.bottom - area.top);
      context.clip();
    }
    const points = Array.from(series.y, (y, k) => [area.x(series.x[k]), area.y(y)]);
    MODES[series.mode](context, points, series, layout.font, ink);
    context.restore();
  }
}
