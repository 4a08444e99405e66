// Starts the page and draws its frame.

import { drawQuestion } from "./actions.js";
import { get } from "./api.js";
import { night } from "./canvas.js";
import { $, $$, setText } from "./dom.js";
import "./explanations.js";
import { clearFinding, drawFinding } from "./finding.js";
import { hms } from "./format.js";
import { drawMoment } from "./moment.js";
import { drawMarkers, drawNotes, watchDraft } from "./notes.js";
import { drawOutbox, resumeOutbox } from "./outbox.js";
import { drawOverview } from "./overview.js";
import { drawRecordings } from "./recordings.js";
import { drawSetup } from "./setup.js";
import { preference, redraw, scene, show, state, wordsFor } from "./state.js";
import { drawTrends } from "./trends.js";
import { watch, windUpCover } from "./watchdog.js";

const VIEWS = {
  overview: drawOverview,
  trends: drawTrends,
  moment: drawMoment,
  setup: drawSetup,
  notes: drawNotes,
  recordings: drawRecordings,
};

function draw() {
  const shown = scene();
  document.body.classList.toggle("stale", !shown);
  $("#notice").setAttribute("aria-hidden", Boolean(shown));
  if (!shown) return clearFinding();
  drawFrame(shown);
  drawFinding(shown);
  windUpCover(); // only now: a finding that failed to draw must not count as shown
  drawMarkers();
  watchDraft(shown);
  drawOutbox();
  drawQuestion(shown);
  VIEWS[state.view](shown);
}

function drawFrame(shown) {
  const ended = shown.live && !shown.recording;
  document.body.classList.toggle("compact", state.view !== "overview");
  document.body.classList.toggle("reviewing", !shown.live);
  document.body.classList.toggle("ended", ended);
  for (const name in VIEWS) $(`#${name}`).hidden = name !== state.view;
  for (const tab of $$("nav button")) tab.setAttribute("aria-current", tab.dataset.view === state.view);
  for (const button of $$(".recording-only")) button.disabled = ended;
  setText($("#patient"), shown.patient || (ended ? "No recording" : "No identifier"));
  setText($("#elapsed"), ended ? "" : `${shown.live ? "Elapsed" : "Length"} ${hms(shown.elapsed_s)}`);

  $("#demo").hidden = !shown.simulated;
  setText($("#demo span"), `No patient is connected. Signal: ${shown.simulated}`);
  $("#review").hidden = shown.live;
  if (shown.live) return;
  setText(
    $("#review span"),
    `Not live. The finding at ${hms(shown.second ?? 0)} of ${shown.source || shown.recording}`,
  );
  $("#go-live").hidden = !state.words.live;
  setText($("#go-live"), `Back to live: ${state.live ? wordsFor(state.live).wording : "no updates"}`);
}

function setNight(on) {
  document.documentElement.classList.toggle("night", on);
  $("#night").setAttribute("aria-pressed", on);
  redraw();
}

async function start() {
  try {
    state.words = await get("words", null, 3000);
    if (!state.words.live) state.review = await get("status");
  } catch {
    return setTimeout(start, 1000);
  }
  $("#disclaimer").textContent = state.words.disclaimer;
  $("#no-detector").textContent = state.words.not_a_seizure_detector;
  resumeOutbox();
  addEventListener("redraw", draw);
  addEventListener("resize", draw);
  if (state.words.live) watch();
  else draw();
}

for (const tab of $$("nav button")) {
  tab.onclick = () => {
    state.moment = null;
    show(tab.dataset.view);
  };
}
$("#go-live").onclick = () => {
  state.review = null;
  show("overview");
};
$("#night").onclick = () => {
  preference("night", !night());
  setNight(!night());
};
setNight((preference("night") ?? String(matchMedia("(prefers-color-scheme: dark)").matches)) === "true");
if (location.hash) history.replaceState(null, "", location.pathname); // a scanned pairing code
start();
