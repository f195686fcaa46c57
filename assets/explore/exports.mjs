// The Export dialog: data, the distribution for print, the video and the offline page.

import { defineActions, run } from "../shell/actions.mjs";
import { explained } from "../shell/fields.mjs";
import { download } from "../shell/files.mjs";
import { longCall } from "../shell/jobs.mjs";
import { printed } from "../shell/pictures.mjs";
import { propsOf, setProps } from "../shell/props.mjs";
import { Refusal, call } from "../shell/server.mjs";
import { workspace } from "../shell/workspace.mjs";
import { offlinePage } from "./offline.mjs";
import { printable } from "./print.mjs";
import { record } from "./video.mjs";

const view = () => workspace.view.explore;
const request = () => ({ model: workspace.model, view: view() });
const report = (children) => setProps("export-status", { children });

/** Runs `work`, and says in the dialog what became of it. */
const reported = (doing, work) => async (argument) => {
  report(doing);
  try {
    await work(argument);
    report("");
  } catch (error) {
    if (!(error instanceof Refusal)) throw error;
    report(explained(error));
  }
};

async function data(format) {
  const scope = { times: propsOf("export-times").value, classes: propsOf("export-classes").value };
  const options = { slot: "export", bar: "export" };
  const file = await longCall("export_data", { ...request(), ...scope, format }, options);
  download(file.name, file.content);
}

/** `explore` tells which runs are `shown()`, and whether they are all `filmed()`. */
export function startExports(explore) {
  function films() {
    if (explore.filmed()) return explore.shown();
    throw new Refusal({
      field: "Animation",
      message: "It is not solved yet, or the model has a fault.",
    });
  }
  printed.set("distribution", () => explore.shown().length && printable(explore.shown(), view()));
  defineActions({
    async export() {
      run("pause");
      setProps("export-python", { value: (await call("as_python", request())).code });
      report("");
      setProps("export-dialog", { opened: true });
    },
    data: reported("Preparing the file…", data),
    video: reported("Recording. Keep this tab in front…", async () => {
      const message = "A steady state does not move. Switch it off.";
      if (view().steady) throw new Refusal({ field: "Video", message });
      const video = await record(films(), view());
      download(`animation.${video.type.includes("mp4") ? "mp4" : "webm"}`, video);
    }),
    offline: reported("Packing the page…", async () =>
      download("animation.html", await offlinePage(films(), view(), workspace.model.name)),
    ),
  });
}
