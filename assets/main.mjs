// Starts the page. The workspace is fetched while Dash is still laying out the controls.

import { startExplore } from "./explore/page.mjs";
import { startFit } from "./fit/page.mjs";
import { startControls } from "./shell/controls.mjs";
import { startKeeping, firstWorkspace } from "./shell/keeping.mjs";
import { startMaths } from "./shell/maths.mjs";
import { startNavigation } from "./shell/navigation.mjs";
import { startPanel } from "./shell/panel.mjs";
import "./shell/pictures.mjs";
import "./shell/scales.mjs";

function laidOut() {
  return new Promise((resolve) => {
    const look = () => document.querySelector(".shell") && resolve(observer.disconnect());
    const observer = new MutationObserver(look);
    observer.observe(document.body, { childList: true, subtree: true });
    look();
  });
}

const [opening] = await Promise.all([firstWorkspace(), laidOut()]);
startMaths();
startNavigation();
startExplore();
startControls();
startPanel();
startKeeping(opening);
startFit();
