// Who is reading, and which seconds they have had on screen.

import { request } from "../js/api.js";
import { ask } from "../js/dialog.js";
import { el } from "../js/dom.js";
import { preference, redraw, state } from "../js/state.js";
import { newKey, write } from "./recordings.js";

const UNNAMED = "Unnamed reader";
const SAVE_MS = 1000;
const IDLE_MS = 4 * 3_600_000;

// Tablets on a ward must not share their unnamed pages. A reviewed file has one screen, at a new address each time.
const unnamed = () => (state.words.live ? `${UNNAMED} ${newKey().slice(-4)}` : UNNAMED);
// The next shift's pages must not be counted for whoever last used this tablet.
let name = Date.now() - Number(preference("reader_since")) < IDLE_MS ? preference("reader_name") : null;
let unsaved = []; // { recording, reader, span }
const seen = new Map(); // spans of this visit, by recording and reader

function setName(newName) {
  preference("reader_name", (name = newName));
  preference("reader_since", Date.now());
}

export function readerName() {
  if (!name) setName(unnamed());
  return name;
}

export const isUnnamed = () => readerName().startsWith(UNNAMED);

export function merged(spans) {
  const result = [];
  for (const [start_s, end_s] of [...spans].sort((a, b) => a[0] - b[0])) {
    if (start_s <= result.at(-1)?.[1]) result.at(-1)[1] = Math.max(result.at(-1)[1], end_s);
    else result.push([start_s, end_s]);
  }
  return result;
}

export function spansRead({ recording, pages_read }, reader = readerName()) {
  const stored = pages_read.find((entry) => entry.reader === reader)?.spans ?? [];
  return merged([...stored, ...(seen.get(`${recording} ${reader}`) ?? [])]);
}

export const total = (spans) => spans.reduce((sum, [start_s, end_s]) => sum + end_s - start_s, 0);

/** The first second from `from_s` on that has not been on screen. */
export const firstUnread = (summary, from_s) =>
  Math.floor(
    spansRead(summary).find(([start_s, end_s]) => start_s <= from_s && end_s > from_s)?.[1] ?? from_s,
  );

export function markRead(recording, start_s, end_s) {
  const [reader, span] = [readerName(), [start_s, end_s]];
  const key = `${recording} ${reader}`;
  seen.set(key, merged([...(seen.get(key) ?? []), span]));
  setName(reader);
  unsaved.push({ recording, reader, span });
}

/** What the box did not take is sent again later. Returns whether nothing is left to send. */
export async function savePagesRead() {
  for (const { recording, reader } of [...unsaved]) {
    const batch = unsaved.filter((one) => one.recording === recording && one.reader === reader).slice(0, 200);
    if (!batch.length) continue;
    try {
      const body = { reader, spans: merged(batch.map(({ span }) => span)) };
      await request("POST", `recordings/${recording}/pages-read`, { body, timeout_ms: 5000 });
    } catch {
      return false;
    }
    unsaved = unsaved.filter((one) => !batch.includes(one));
  }
  return true;
}

(function keepSaving() {
  savePagesRead().then(() => setTimeout(keepSaving, SAVE_MS));
})();

// A request that is under way when the page goes is dropped, and a beacon is not.
addEventListener("pagehide", () => {
  for (const { recording, reader, span } of unsaved.slice(-20)) {
    const body = new Blob([JSON.stringify({ reader, spans: [span] })], { type: "application/json" });
    navigator.sendBeacon(`/api/recordings/${recording}/pages-read`, body);
  }
});

/** What was on this screen under no name becomes theirs. False if the box did not take that. */
export async function adoptPages(summary, newName) {
  const spans = isUnnamed() ? spansRead(summary) : [];
  for (let first = 0; first < spans.length; first += 200) {
    const body = { reader: newName, spans: spans.slice(first, first + 200) };
    if (!(await write(summary.recording, "pages-read", body))) return false;
  }
  return true;
}

export function becomeReader(newName) {
  setName(newName || unnamed());
  redraw();
}

export function askWhoReads(summary) {
  const known = summary.pages_read.map(({ reader }) => reader).filter((one) => !one.startsWith(UNNAMED));
  const input = el("input", { maxlength: state.words.events.limits.name, list: "readers", dir: "auto" });
  input.value = isUnnamed() ? "" : readerName();
  const mine = el("input", { type: "checkbox", checked: "" });
  const options = known.map((one) => el("option", { value: one }));
  const body = [
    "The strip under the EEG shows the pages that one reader has had on screen. Each name has its own.",
    el("label", null, "Name", input, el("datalist", { id: "readers" }, options)),
    isUnnamed() && el("label", { class: "tick" }, mine, "I read the pages that are marked now"),
  ];
  ask("Who is reading?", body.filter(Boolean), "Go on", async () => {
    const typed = input.value.trim();
    if (!typed && isUnnamed()) return;
    if (!mine.checked || (await adoptPages(summary, typed))) becomeReader(typed);
  });
}
