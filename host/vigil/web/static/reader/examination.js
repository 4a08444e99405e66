// The guided examination. The box says what is done and what is missing; this offers the way to do it.

import { ask, toast } from "../js/dialog.js";
import { $, el, rebuild, setText } from "../js/dom.js";
import { capital, clock, ohms } from "../js/format.js";
import { redraw, state } from "../js/state.js";
import { firstUnread, readerName } from "./pages-read.js";
import { activePane, panes } from "./pane.js";
import { change, place, showPanel } from "./place.js";
import { addEvent, isLive, lookUp, send, timeAt } from "./recordings.js";

const READING_UV_PER_MM = 2; // ACNS Guideline 6

let opened = null; // the step that the physician opened; otherwise the first that is not done
let undone; // the open step, if it was not done when last drawn
const boxes = {};

export const examinationOf = (recording) =>
  lookUp(recording, "examination", { reader: readerName() }, 2000).value;

const button = (label, onclick, attributes) => el("button", { onclick, ...attributes }, label);
const bar = (...children) => el("div", { class: "bar" }, children.flat());

/** An answer shows as chosen only once the recording holds it. */
function questions(summary, kind, items, answers, mayAnswer) {
  const given = new Map(
    summary.events.filter((event) => event.kind === kind).map(({ item, answer }) => [item, answer]),
  );
  const choice = (item, answer) =>
    button(capital(answer), () => addEvent(summary, { kind, item, answer }), {
      "aria-pressed": String(given.get(item) === answer),
      disabled: !mayAnswer,
    });
  return items.map(({ item, label }) =>
    el(
      "div",
      { class: "question", role: "group", "aria-label": label },
      label,
      el(
        "span",
        { class: "choices" },
        answers.map((answer) => choice(item, answer)),
      ),
    ),
  );
}

const goLive = () => activePane().move({ start_s: null, cursor_s: null });

function begin(summary, examination) {
  const fields = { kind: "examination", ...(summary.active ? {} : { time_s: activePane().start_s }) };
  const act = async () => (await addEvent(summary, fields)) && summary.active && goLive();
  if (!examination.begun) return act();
  ask(
    "Begin the examination again?",
    ["Its time, stimuli and reading then count from here. Nothing is erased."],
    "Begin again",
    act,
  );
}

/** One tap: from the first page that is unread to the end, at the gain that the guideline asks for. */
function readOn(summary, { start_s }, silent) {
  const from_s = firstUnread(summary, Math.floor(start_s));
  place.view = "eeg";
  if (silent) change("sensitivity", READING_UV_PER_MM);
  activePane().move({
    start_s: from_s < summary.duration_s - 1 ? from_s : Math.floor(start_s),
    cursor_s: null,
  });
  activePane().play(true);
}

function beforeAndAfter({ recording }, at_s) {
  const { strip_s } = state.words.reader;
  const start_s = Math.floor(at_s);
  place.panes = [0, 1].map(() => ({ recording }));
  place.view = "eeg";
  change("page_s", strip_s);
  [Math.max(0, start_s - strip_s), start_s].forEach((from_s, k) =>
    panes[k].move({ start_s: from_s, cursor_s: null }),
  );
}

function reactivity(summary, result) {
  if (!result) return [];
  const rows = result.responses.map(({ at_s, kind, wording }) =>
    el(
      "li",
      null,
      button(
        [
          el("time", null, timeAt(summary, at_s)),
          el("span", null, capital(kind), el("small", null, wording)),
        ],
        () => beforeAndAfter(summary, at_s),
      ),
    ),
  );
  return [
    el("p", { id: "reactivity" }, el("b", null, `${result.wording}. `), result.explanation),
    rows.length > 0 && el("p", { class: "soft" }, "Tap a stimulus to see the EEG before and after it."),
    el("ol", { class: "rows" }, rows),
  ];
}

// For each step: the facts that its body depends on, and the body.
const BODIES = {
  confounders: (summary) => [
    summary.events.filter(({ kind }) => kind === "confounder"),
    () => questions(summary, "confounder", state.words.events.confounders, state.words.events.answers, true),
  ],
  impedances: (summary, { impedances }) => [
    impedances,
    () => [
      el("p", { class: "soft" }, `Each must be ${state.words.impedance_range_ohm.map(ohms).join(" to ")}.`),
      el(
        "ul",
        { class: "impedances" },
        impedances.map(({ name, ohm, ok }) =>
          el("li", { class: ok ? "done" : "todo" }, `${name} ${ohms(ohm)}`),
        ),
      ),
      summary.active &&
        button(
          "Test now",
          async () =>
            (await send("check", { recording: summary.recording })) &&
            toast("Testing. Keep the leads still."),
        ),
    ],
  ],
  touch: (summary) => [
    summary.events.filter(({ kind }) => kind === "touch"),
    () => [
      el(
        "p",
        { class: "soft" },
        summary.active
          ? "Touch each electrode in turn. Does its own trace jump?"
          : "This can be done only at the bedside, while recording.",
      ),
      summary.active && button("Show the live EEG", goLive),
      ...questions(
        summary,
        "touch",
        summary.channels.map((name) => ({ item: name, label: name })),
        ["yes", "no"],
        summary.active,
      ),
    ],
  ],
  recording(summary, examination) {
    const result = lookUp(summary.recording, "reactivity", null, summary.growing ? 10_000 : Infinity).value;
    const mark = (kind) =>
      button(
        capital(kind),
        async () => (await addEvent(summary, { kind })) && toast(`${capital(kind)} is marked`),
      );
    return [
      [examination.begun, result],
      () => [
        summary.active && examination.begun && bar(["pain", "sound", "light", "care"].map(mark)),
        ...reactivity(summary, result),
        button(
          summary.active ? (examination.begun ? "Begin again" : "Begin now") : "Begin at this page",
          () => begin(summary, examination),
          {
            class: summary.active && !examination.begun && "primary",
          },
        ),
      ],
    ];
  },
  reading: (summary, examination) => [
    [examination.start_s, examination.low_voltage],
    () => [
      el("p", { class: "soft" }, "The pages turn by themselves. Tap the traces or press Space to stop."),
      button("Read the EEG", () => readOn(activePane().summary, examination, examination.low_voltage), {
        class: "primary",
      }),
    ],
  ],
  events: () => [null, () => [button("Judge the events", () => showPanel("events"), { class: "primary" })]],
  report: () => [
    null,
    () => [button("Conclude and sign", () => showPanel("conclusion"), { class: "primary" })],
  ],
};

export function drawExamination(summary) {
  const examination = examinationOf(summary.recording);
  $("#steps").hidden = !examination;
  drawPrompt(summary, examination);
  if (!examination) return setText($("#missing"), "Loading");
  const left = examination.steps.filter(({ done }) => !done);
  setText(
    $("#missing"),
    left.length
      ? `Still missing: ${left.map(({ title }) => title.toLowerCase()).join(", ")}.`
      : "Nothing is missing.",
  );
  // Finishing a step opens the next. The recording stays open, since its stimuli may not all be given yet.
  const finished = opened === undone && opened !== "recording" && !left.some(({ code }) => code === opened);
  if (opened == null || finished) opened = left[0]?.code ?? "report";
  undone = left.find(({ code }) => code === opened)?.code;
  for (const { code, title, done, detail } of examination.steps) {
    const { head, name, status, body } = (boxes[code] ??= stepBox(code));
    head.className = done ? "done" : "todo";
    head.setAttribute("aria-expanded", opened === code);
    setText(name, title);
    setText(status, detail);
    body.hidden = opened !== code;
    if (body.hidden) continue;
    const [facts, build] = BODIES[code](summary, examination);
    rebuild(body, [summary.recording, summary.active, facts], build);
  }
}

function stepBox(code) {
  const [name, status, body] = [el("b"), el("small"), el("div", { class: "step-body" })];
  const head = button(el("span", null, name, status), () => redraw((opened = opened === code ? "" : code)));
  $("#steps").append(el("div", { class: "group", "data-step": code }, head, body));
  return { head, name, status, body };
}

function drawPrompt(summary, examination) {
  const prompt = isLive(summary.recording) && examination?.prompt;
  const wait_s = prompt && Math.ceil(prompt.due_s - state.live.elapsed_s);
  const host = $("#prompt");
  host.hidden = !prompt;
  host.classList.toggle("due", wait_s <= 0);
  rebuild(host, [summary.recording, prompt?.kind, prompt?.round, wait_s <= 0], () => {
    if (!prompt) return [];
    const { kind, round, rounds, how } = prompt;
    if (wait_s > 0)
      return [
        el(
          "span",
          null,
          `Leave the patient undisturbed. ${capital(kind)} comes in `,
          el("b", { "aria-hidden": "true" }),
        ),
      ];
    return [
      el("span", null, el("strong", null, `${capital(kind)} now (${round} of ${rounds}). `), how),
      button(`Mark ${kind}`, () => addEvent(summary, { kind }), { class: "primary" }),
    ];
  });
  if (wait_s > 0) setText(host.querySelector("b"), clock(wait_s));
}
