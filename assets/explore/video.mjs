// Records the animation in the browser, in real time.

import { PRINT } from "../shell/pictures.mjs";
import { Refusal, pause } from "../shell/server.mjs";
import { paint } from "./painter.mjs";
import { FRAMES_PER_SECOND } from "./player.mjs";
import { captionOf, printable } from "./print.mjs";
import { frameAtTime, timeAt } from "./reel.mjs";

const TYPES = ["video/mp4;codecs=avc1", "video/webm;codecs=vp8", "video/webm", "video/mp4"];
const SCALE = 1.6; // 1280 × 800
const RATE = 30;
const ENCODING_MS = 30_000; // after the last frame: a recorder that has failed may never answer
const { width, height } = PRINT;

const cannotRecord = () =>
  new Refusal({ field: "Video", message: "This browser cannot record. Take the offline page." });

/** A picture of the figure's axes and legend alone. */
async function axesOf({ data, layout }) {
  const empty = { data: data.map((series) => ({ ...series, x: [null], y: [null] })), layout };
  const image = new Image();
  image.src = await Plotly.toImage(empty, {
    format: "png",
    width,
    height,
    scale: SCALE,
  });
  await image.decode();
  return image;
}

/** The video, as a Blob. Its axes hold still. */
export async function record(runs, view) {
  const mimeType =
    window.MediaRecorder && TYPES.find((type) => MediaRecorder.isTypeSupported(type));
  if (!mimeType) throw cannotRecord();
  const { times } = runs[0].film;
  const at = (position) =>
    runs.map((run) => ({ ...run, frame: frameAtTime(run.film, timeAt(times, position)) }));
  const figureAt = (position) =>
    printable(at(position), { ...view, per_frame: false, rigid: true }, true);
  const axes = await axesOf(figureAt(0));
  const canvas = Object.assign(document.createElement("canvas"), {
    width: width * SCALE,
    height: height * SCALE,
  });
  const context = canvas.getContext("2d");
  context.scale(SCALE, SCALE);

  function show(position) {
    const figure = figureAt(position);
    context.drawImage(axes, 0, 0, width, height);
    paint(context, figure, width, height);
    const { color, size, family } = figure.layout.font;
    Object.assign(context, { fillStyle: color, font: `${size}px ${family}` });
    context.fillText(
      captionOf(at(position)[0], (time) => time.toPrecision(3)),
      figure.layout.margin.l,
      26,
    );
  }

  const recorder = new MediaRecorder(canvas.captureStream(RATE), {
    mimeType,
    videoBitsPerSecond: 4e6,
  });
  const recorded = new Promise((resolve) => {
    recorder.ondataavailable = ({ data }) => resolve(data);
    recorder.onerror = () => resolve(null);
  });
  show(0);
  recorder.start();
  const [start, last] = [performance.now(), times.length - 1];
  for (let position = 0; position < last + FRAMES_PER_SECOND / 2;) {
    show(Math.min(position, last));
    await pause(1000 / RATE);
    position = ((performance.now() - start) / 1000) * FRAMES_PER_SECOND * view.speed;
  }
  recorder.stop();
  // WebKit on Linux names a type as supported, and may still record nothing.
  const video = await Promise.race([recorded, pause(ENCODING_MS)]);
  if (!video?.size) throw cannotRecord();
  return video;
}
