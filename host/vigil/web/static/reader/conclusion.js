// The physician's conclusion: signed once, then only amended. It stands beside the finding.

import { ask, toast } from "../js/dialog.js";
import { $, el, rebuild, setText } from "../js/dom.js";
import { clock } from "../js/format.js";
import { redraw, state } from "../js/state.js";
import { examinationOf } from "./examination.js";
import { findingWords, verdictOf } from "./heading.js";
import {
  adoptPages,
  becomeReader,
  isUnnamed,
  readerName,
  savePagesRead,
  spansRead,
  total,
} from "./pages-read.js";
import { activePane } from "./pane.js";
import { inTab } from "./place.js";
import { newKey, write } from "./recordings.js";

const form = $("#sign-form");
const FIELDS = ["reading", "text", "name", "role"];
const ALWAYS_PRINTED_S = 2400; // a report prints a limited stretch, and of a longer recording the end
let filledFor = null;
let draft = {};

// A draft belongs to one recording.
const keepDraft = (recording, value) => inTab(`draft ${recording}`, value) ?? {};

/** `amends` is the conclusion that was on screen when the writing began, so that another's is not overwritten unseen. */
form.oninput = () => {
  const amends = draft.key ? draft.amends : (activePane().summary.conclusions.at(-1)?.id ?? null);
  draft = {
    ...Object.fromEntries(FIELDS.map((name) => [name, form.elements[name].value])),
    amends,
    key: newKey(),
  };
  keepDraft(filledFor, draft);
};

function fill(recording) {
  filledFor = recording;
  draft = keepDraft(recording);
  form.reset();
  const values = { name: isUnnamed() ? "" : readerName(), ...draft };
  for (const name of FIELDS) form.elements[name].value = values[name] ?? "";
}

form.onsubmit = (event) => {
  event.preventDefault();
  const { summary } = activePane();
  const fields = { ...draft, name: draft.name.trim() };
  const examination = examinationOf(summary.recording);
  const adopted = isUnnamed() ? spansRead(summary) : [];
  const read_s = Math.max(total(adopted), total(spansRead(summary, fields.name)));
  const label = state.words.events.readings.find(({ code }) => code === fields.reading).label;
  const body = [
    el(
      "p",
      null,
      "For ",
      el("bdi", null, summary.patient || "a patient with no identifier"),
      `: “${label}”.`,
    ),
    el(
      "p",
      null,
      el("bdi", null, fields.name),
      ` has had ${clock(read_s)} of this EEG on screen. Once signed, a conclusion can be amended but never erased.`,
    ),
    missing(examination),
    fields.reading === "no_activity" &&
      examination?.doubted &&
      `${examination.doubted} of the events ${examination.doubted > 1 ? "are" : "is"} judged cerebral or unsure.`,
  ];
  ask(
    fields.amends ? "Sign this amendment?" : "Sign this conclusion?",
    body.filter(Boolean),
    "Sign",
    async () => {
      if (!(await savePagesRead())) return toast("The box did not answer.", true);
      if (!(await adoptPages(summary, fields.name))) return;
      const signed = await write(summary.recording, "conclusions", {
        ...fields,
        start_s: examination?.start_s ?? 0,
      });
      if (!signed) return void (draft.refused = true);
      becomeReader(fields.name); // only now, or the page on screen could count towards this signature
      keepDraft(summary.recording, {});
      redraw((filledFor = null));
      toast("Signed");
    },
  );
};

function missing(examination) {
  const left = examination?.steps.filter(({ done, code }) => !done && code !== "report") ?? [];
  return left.length ? `Still missing: ${left.map(({ title }) => title.toLowerCase()).join(", ")}.` : "";
}

export function drawConclusion(summary) {
  const { recording, conclusions } = summary;
  const { readings, limits, unverified } = state.words.events;
  rebuild($("#readings"), readings, () => [
    el("legend", null, "Your reading"),
    ...readings.map(({ code, label }) =>
      el(
        "label",
        { class: "tick" },
        el("input", { type: "radio", name: "reading", value: code, required: "" }),
        label,
      ),
    ),
  ]);
  form.elements.text.maxLength = limits.conclusion;
  form.elements.name.maxLength = form.elements.role.maxLength = limits.name;
  if (filledFor !== recording) fill(recording);
  // After a refusal, the conclusion that came between is on screen, and signing again amends it.
  if (draft.refused) draft.amends = conclusions.at(-1)?.id ?? null;

  const verdict = verdictOf(summary);
  const finding = verdict ? findingWords(verdict).wording : "none at present";
  rebuild($("#signed"), [finding, conclusions], () => [
    el("p", null, "Vigil’s finding: ", el("b", null, finding)),
    ...conclusions.map((one, k) => signedBox(one, k, conclusions.length)).reverse(),
  ]);
  setText($("#sign-title"), conclusions.length ? "Amend the conclusion" : "Your conclusion");
  setText($("#sign"), conclusions.length ? "Sign the amendment" : "Sign");
  setText($("#sign-missing"), missing(examinationOf(recording)));
  setText($("#sign-terms"), `${unverified} A conclusion never changes Vigil’s finding or lamps.`);
  rebuild($("#outputs"), [recording, summary.total_s != null], () => {
    if (summary.total_s != null)
      return [el("p", { class: "soft" }, "The report needs the whole file to be analysed.")];
    const link = (label, path, attributes) =>
      el("a", { class: "button", href: `/api/recordings/${recording}/${path}`, ...attributes }, label);
    return [
      link("Report", "report", { target: "_blank" }),
      link("Report with the whole EEG", "report?eeg=whole", { target: "_blank" }),
      link("Report with the EEG from this page", "report?eeg=whole", { target: "_blank", id: "from-here" }),
      link("EEG (BDF+)", "export.bdf", { download: "" }),
      link("Trends (CSV)", "export.csv", { download: "" }),
    ];
  });
  const fromHere = $("#from-here");
  if (!fromHere) return;
  fromHere.hidden = summary.duration_s < ALWAYS_PRINTED_S;
  fromHere.search = `?eeg=whole&from=${activePane().start_s}`;
}

function signedBox({ reading, text, name, role, signed_at, read_s }, place, count) {
  const label = state.words.events.readings.find(({ code }) => code === reading).label;
  const standing = place < count - 1 ? "Amended later" : place ? "Amendment" : "Signed";
  return el(
    "article",
    { class: place < count - 1 ? "superseded" : "" },
    el("h2", null, label),
    el("p", { dir: "auto" }, text),
    el(
      "p",
      { class: "soft" },
      `${standing}: `,
      el("bdi", null, name),
      ", ",
      el("bdi", null, role),
      `, ${signed_at.slice(0, 16).replace("T", " ")}. ${clock(read_s)} read.`,
    ),
  );
}
