// The list of what restarted the clock or went unjudged, the physician's judgement of each, and the notes.

import { get } from "../js/api.js";
import { ask, toast } from "../js/dialog.js";
import { $, el, rebuild } from "../js/dom.js";
import { clock, sized } from "../js/format.js";
import { redraw, state } from "../js/state.js";
import { isUnnamed, readerName } from "./pages-read.js";
import { activePane, tools } from "./pane.js";
import { place } from "./place.js";
import { addEvent, lookUp, newKey, timeAt, write } from "./recordings.js";

const KINDS = { restart: "Restarted the clock · ", unjudged: "", missed: "" };
const MARKERS_SHOWN = 200;
let listFrom_s = 0; // where the open group's list begins
let artefact = null; // the last kind chosen, since artefacts repeat

const by = () => (isUnnamed() ? "" : readerName());

export function drawEvents(summary) {
  const { recording } = summary;
  if (tools.episode?.recording !== recording) tools.episode = null;
  drawChosen(summary);
  const groups = lookUp(recording, "episode-groups", null, 3000).value?.groups;
  const open = groups?.find(({ group }) => group === tools.group);
  const members =
    open && lookUp(recording, "episodes", { group: open.group, start_s: listFrom_s }, 3000).value;
  // What is still going on grows every second, which must not replace a button under the finger.
  const steady = [
    groups?.map(({ group, count, judged }) => [group, count, judged]),
    members?.episodes.map(({ id, judgement }) => [id, judgement?.id]),
  ];
  rebuild($("#groups"), [recording, steady, tools.group, tools.episode?.id, listFrom_s], () => {
    if (!groups?.length)
      return [
        el("p", { class: "soft" }, groups ? "Nothing has restarted the clock or gone unjudged." : "Loading"),
      ];
    return groups.map((group) => groupBox(summary, group, group === open, members));
  });
  drawMarkers(summary);
}

function groupBox(summary, group, open, members) {
  const { count, judged, wording, kind } = group;
  const toggle = () => {
    [tools.group, listFrom_s] = [open ? null : group.group, 0];
    redraw();
  };
  const tally = el("small", null, `${KINDS[kind]}${judged} of ${count} judged`);
  const head = el(
    "button",
    { class: judged === count ? "done" : "todo", "aria-expanded": String(open), onclick: toggle },
    el("span", null, wording, tally),
  );
  if (!(open && members)) return el("div", { class: "group" }, head);
  const later = () => redraw((listFrom_s = members.episodes.at(-1).end_s));
  return el(
    "div",
    { class: "group" },
    head,
    el(
      "ol",
      { class: "rows" },
      members.episodes.map((episode) => episodeRow(summary, episode)),
    ),
    el(
      "div",
      { class: "bar" },
      listFrom_s > 0 && el("button", { onclick: () => redraw((listFrom_s = 0)) }, "First ones"),
      members.more && el("button", { onclick: later }, "Later ones"),
      count > 1 && el("button", { onclick: () => judgeGroup(summary, group) }, `Judge all ${count} alike`),
    ),
  );
}

const lasting = ({ start_s, end_s }) =>
  end_s - start_s < 60 ? `${Number((end_s - start_s).toFixed(1))} s` : clock(end_s - start_s);

function facts({ start_s, end_s, channels, amplitude_uv, frequency_hz }) {
  const parts = [
    lasting({ start_s, end_s }),
    amplitude_uv != null && `${sized(amplitude_uv)} µV`,
    frequency_hz != null && `${sized(frequency_hz)} Hz`,
    channels.slice(0, 4).join(", ") + (channels.length > 4 ? "…" : ""),
  ];
  return parts.filter(Boolean).join(" · ");
}

function episodeRow(summary, episode) {
  const attributes = {
    "aria-current": String(episode.id === tools.episode?.id),
    onclick: () => activePane().showEpisode(summary.recording, episode),
  };
  const what = el(
    "span",
    null,
    facts(episode),
    el("small", null, el("bdi", null, episode.judgement?.wording ?? "To be judged")),
  );
  return el("li", null, el("button", attributes, el("time", null, timeAt(summary, episode.at_s)), what));
}

/** The fields of a judgement. `values()` gives them as the box takes them. */
function judgementFields(chosen = artefact) {
  const { artefacts, limits } = state.words.events;
  const options = artefacts.map(({ code, label }) =>
    el("option", { value: code, selected: code === chosen && "" }, label),
  );
  const which = el(
    "select",
    { "aria-label": "Which artefact", onchange: () => (artefact = which.value) },
    el("option", { value: "" }, "Which artefact?"),
    options,
  );
  const note = el("input", {
    "aria-label": "Remark",
    placeholder: "Remark (optional)",
    maxlength: limits.text,
    dir: "auto",
  });
  const values = (call) => ({
    call,
    artefact: call === "artefact" ? which.value : null,
    note: note.value,
    by: by(),
  });
  return { which, note, values };
}

function drawChosen(summary) {
  const { episode } = tools;
  const host = $("#chosen-event");
  host.hidden = !episode;
  rebuild(host, episode, () => {
    if (!episode) return [];
    const { which, note, values } = judgementFields(episode.judgement?.artefact ?? artefact);
    const key = newKey();
    const judge = async (call) => {
      if (call === "artefact" && !which.value)
        return (which.focus(), toast("Choose which artefact it is", true));
      if (
        await write(summary.recording, "judgements", {
          episodes: [episode.id],
          until_s: episode.end_s,
          key: `${key}-${call}`,
          ...values(call),
        })
      )
        onToNext(summary, episode);
    };
    const calls = state.words.events.judgements.map(({ code, label }) =>
      el(
        "button",
        { "aria-pressed": String(episode.judgement?.call === code), onclick: () => judge(code) },
        label,
      ),
    );
    const lost = episode.quiet_s ? `, with ${clock(episode.quiet_s)} on the clock` : "";
    return [
      el("h2", null, episode.wording),
      el("p", { class: "soft" }, `At ${timeAt(summary, episode.at_s)}, for ${lasting(episode)}${lost}`),
      episode.judgement && el("p", null, el("bdi", null, `Judged: ${episode.judgement.wording}`)),
      el("div", { class: "pair" }, which, note),
      el("span", { class: "choices", role: "group", "aria-label": "Judgement" }, calls),
    ];
  });
}

async function onToNext({ recording }, judged) {
  const query = {
    time_s: judged.at_s,
    direction: 1,
    unjudged: 1,
    ...(tools.group && { group: tools.group }),
  };
  const found = await get(`recordings/${recording}/next`, query).catch(() => null);
  if (tools.episode?.id !== judged.id) return;
  // A physician who has left the list meanwhile is not pulled back to it.
  const next = place.panel === "events" && found?.episode;
  toast(next ? "Judged. This is the next one." : "Judged");
  if (next) activePane().showEpisode(recording, next);
  else redraw((tools.episode = null));
}

/** Asks for a judgement, and gives its fields to `act`. */
function askForJudgement(title, about, confirm, act) {
  const { which, note, values } = judgementFields();
  const options = state.words.events.judgements.map(({ code, label }) =>
    el("option", { value: code }, label),
  );
  const onchange = () => (which.hidden = !(which.required = call.value === "artefact"));
  const call = el(
    "select",
    { "aria-label": "Judgement", required: "", onchange },
    el("option", { value: "" }, "What is it?"),
    options,
  );
  onchange();
  const key = newKey();
  ask(title, [about, call, which, note], confirm, () => act({ ...values(call.value), key }));
}

function judgeGroup({ recording }, { group, count, wording, last_s }) {
  const about = `${wording}. This covers the ${count} in the list now, and none that comes later.`;
  askForJudgement(`Judge all ${count} alike`, about, "Judge them all", async (fields) => {
    if (!(await write(recording, "judgements", { ...fields, group, until_s: last_s }))) return false;
    redraw((tools.episode = null));
  });
}

$("#add-missed").onclick = () => {
  const { stretch, time_s, summary, at } = activePane();
  if (!stretch && at.cursor_s !== time_s)
    return toast("First tap the wave, or mark it with the calipers", true);
  const { start_s, end_s } = stretch ?? { start_s: Math.max(0, time_s - 0.5), end_s: time_s + 0.5 };
  const [, ...rows] =
    summary.montages.flatMap(({ traces }) => traces).find(([label]) => label === stretch?.label) ?? [];
  const channels = rows.map((row) => summary.channels[row]);
  const span = { start_s, end_s: Math.min(summary.duration_s, Math.max(end_s, start_s + 0.05)), channels };
  const about = `At ${timeAt(summary, start_s)}, ${facts(span)}. It is kept beside Vigil’s finding, and does not change it.`;
  askForJudgement("Add an event", about, "Add it", async (fields) => {
    if (!(await write(summary.recording, "missed", { ...span, ...fields }))) return false;
    toast("The event is added");
  });
};

let note = null; // what is being typed belongs to the recording that was on screen when it was begun
$("#note").oninput = () =>
  (note = $("#note").value
    ? { recording: note?.recording ?? activePane().at.recording, key: newKey() }
    : null);
$("#note-form").onsubmit = async (event) => {
  event.preventDefault();
  const { summary, time_s, at } = activePane();
  if (note.recording !== summary.recording)
    return toast("This note was begun for another recording. Clear it, or go back.", true);
  const text = $("#note").value;
  note.time_s ??= at.start_s == null ? undefined : time_s;
  // Kept until the box has it, so that a failed request loses no typing.
  if (
    (await addEvent(summary, { kind: "note", text, key: note.key, time_s: note.time_s })) &&
    $("#note").value === text
  )
    [$("#note").value, note] = ["", null];
};

function drawMarkers(summary) {
  $("#note").maxLength = state.words.events.limits.text;
  const all = summary.events.filter(({ kind }) => kind !== "confounder");
  // Of very many, those around the place.
  const near = all.findLastIndex(({ time_s }) => time_s < activePane().start_s);
  const first = Math.max(
    0,
    Math.min(Math.round(near / 50) * 50 - MARKERS_SHOWN / 2, all.length - MARKERS_SHOWN),
  );
  const shown = all.slice(first, first + MARKERS_SHOWN);
  rebuild($("#markers"), [summary.recording, summary.started_at, shown], () => [
    ...shown.map(({ time_s, wording }) =>
      el(
        "li",
        null,
        el(
          "button",
          { onclick: () => activePane().goTo(time_s) },
          el("time", null, timeAt(summary, time_s)),
          el("bdi", null, wording),
        ),
      ),
    ),
    all.length !== shown.length &&
      el("li", { class: "soft" }, `These are the ${shown.length} of ${all.length} around this page.`),
    !all.length && el("li", { class: "soft" }, "None yet."),
  ]);
}
