// Brings the page to life, once Dash has laid it out.

import { startExplore } from "../explore/page.mjs";
import "../fate/threshold.mjs";
import { startFit } from "../fit/page.mjs";
import { startStudies } from "../study/pages.mjs";
import { startControls } from "./controls.mjs";
import "./copying.mjs";
import { startKeeping } from "./keeping.mjs";
import { startMaths } from "./maths.mjs";
import { startNavigation } from "./navigation.mjs";
import { startPanel } from "./panel.mjs";
import "./pictures.mjs";
import "./scales.mjs";

export function start(opening) {
  startMaths();
  startNavigation();
  startExplore();
  startControls();
  startPanel();
  startKeeping(opening);
  startStudies();
  startFit();
}
