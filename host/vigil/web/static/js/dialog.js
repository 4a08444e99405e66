// Questions, explanations and short confirmations.

import { $, el } from "./dom.js";

const dialog = $("dialog");
$("#dialog-close").onclick = () => dialog.close();

/**
 * With `confirm`, the name of an action, `act` runs only if that button is pressed.
 * If it resolves to false, the dialog comes back with what was typed.
 */
export function ask(title, body, confirm, act) {
  $("dialog h2").textContent = title;
  $("#dialog-body").replaceChildren(
    ...body.map((part) => (typeof part === "string" ? el("p", null, part) : part)),
  );
  $("#dialog-close").textContent = confirm ? "Cancel" : "Close";
  $("#dialog-confirm").textContent = confirm ?? "";
  $("#dialog-confirm").hidden = !confirm;
  $("dialog form").onsubmit = async (event) => {
    event.preventDefault();
    if (!dialog.open) return;
    dialog.close();
    const mine = $("dialog form").onsubmit;
    if ((await act?.()) === false && $("dialog form").onsubmit === mine) dialog.showModal();
  };
  dialog.showModal();
}

export const field = (label, input) => el("label", null, label, input);

let timer;

export function toast(text, problem = false) {
  $("#toast").textContent = text;
  $("#toast").classList.toggle("problem", problem);
  clearTimeout(timer);
  timer = setTimeout(() => $("#toast").replaceChildren(), problem ? 8000 : 2500);
}
