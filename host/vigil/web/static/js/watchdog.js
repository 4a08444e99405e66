// Polls the status, and withdraws it when it stops being news, for whatever reason.

import { get } from "./api.js";
import { $ } from "./dom.js";
import { redraw, state } from "./state.js";

const STALE_MS = 3000;
const POLL_MS = 400;

let news = { key: null, asked: null };
let cover = null;

// One clock stands still while a tablet sleeps and the other can be set back, so the older age counts.
const now = () => [performance.now(), Date.now()];
const age = (then) => Math.max(...now().map((time, which) => time - then[which]));
const remaining = () => (news.asked ? STALE_MS - age(news.asked) : 0);

/** A claim about the brain is news only with a newly analysed second; anything else, with a new reply. */
function newsIn(status) {
  const claims = status.second != null || !["starting", "check_signal"].includes(status.finding);
  return claims ? `${status.recording} ${status.second}` : `sent ${status.sent_s}`;
}

async function poll() {
  const asked = now(); // a reply that was held up is as old as its question
  try {
    const status = await get("status", null, STALE_MS);
    // A code that this page has no words for means that the box was upgraded meanwhile.
    if ([status.cause, ...status.faults].some((code) => code && !state.words.causes[code]))
      return location.reload();
    status.received_ms = performance.now();
    if (newsIn(status) !== news.key) news = { key: newsIn(status), asked };
    state.live = remaining() > 0 && !document.hidden ? status : null;
    redraw();
  } catch {
    // The age of the last news decides what is shown.
  }
  setTimeout(poll, POLL_MS);
}

function withdraw() {
  if (!state.live) return;
  state.live = null;
  redraw();
}

/** After each drawing, wind up an animation that covers the page even if this script never runs again. */
export function windUpCover() {
  cover?.cancel();
  if (!state.live) return;
  const duration = Math.max(1, remaining());
  const frames = [{ opacity: 0 }, { opacity: 0, offset: 0.999 }, { opacity: 1 }];
  cover = $("#notice").animate(frames, { duration, fill: "forwards" });
}

export function watch() {
  setInterval(() => remaining() > 0 || withdraw(), 100);
  // Withdrawn on the way to sleep, so that the first frame after waking is already the notice.
  for (const name of ["visibilitychange", "freeze"]) document.addEventListener(name, withdraw);
  addEventListener("pagehide", withdraw);
  poll();
}
