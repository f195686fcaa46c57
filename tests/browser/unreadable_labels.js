// The labels in the page's plots that run out of their picture, or into each other.
() => {
  const LEADING_PX = 4; // a label's box is taller than its letters
  const overlap = (a, b, from, to) => Math.min(a[to], b[to]) - Math.max(a[from], b[from]);
  const cut = (box, frame) =>
    overlap(box, frame, "left", "right") < box.width - 1 ||
    overlap(box, frame, "top", "bottom") < box.height - LEADING_PX;
  const touch = (a, b) =>
    overlap(a, b, "left", "right") > 1 && overlap(a, b, "top", "bottom") > LEADING_PX;
  return [...document.querySelectorAll("main .js-plotly-plot")].flatMap((plot) => {
    const labels = [...plot.querySelectorAll("svg text:not(.hoverlayer *)")]
      .map((label) => ({ text: label.textContent, box: label.getBoundingClientRect() }))
      .filter(({ box }) => box.width);
    return labels.flatMap(({ text, box }, i) => [
      ...(cut(box, plot.getBoundingClientRect()) ? [`${text} is cut`] : []),
      ...labels.slice(0, i).flatMap((other) => (touch(box, other.box) ? `${text} on ${other.text}` : [])),
    ]);
  });
};
