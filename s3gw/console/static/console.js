// Dialogs, confirmations, selection and copying. Text only ever goes into a page as text.

import { refresh, showLocalTimes } from "./page.js";

const NAMES_SHOWN = 8;
const NOTICE_MS = 6000;

const $ = (selector) => document.querySelector(selector);
const ticks = () => [...document.querySelectorAll("#listing tbody input")];

let noticeTimer;
function notify(text) {
  if (text) $("#notice").textContent = text;
  clearTimeout(noticeTimer);
  noticeTimer = setTimeout(() => $("#notice")?.replaceChildren(), NOTICE_MS);
}

function confirmThenSubmit(button) {
  const dialog = $("#confirmation");
  const names = [...button.form.querySelectorAll(":checked[data-name]")].map((tick) => tick.dataset.name);
  if (names.length > NAMES_SHOWN) names.splice(NAMES_SHOWN - 1, Infinity, `and ${names.length - NAMES_SHOWN + 1} more`);
  $("#confirmation-question").textContent = button.dataset.confirm;
  dialog.querySelector("ul").replaceChildren(
    ...names.map((name) => Object.assign(document.createElement("li"), { textContent: name, className: "text" })),
  );
  dialog.querySelector("[value=yes]").textContent = button.textContent;
  dialog.returnValue = "";
  dialog.onclose = () => dialog.returnValue && button.form.requestSubmit();
  dialog.showModal();
}

async function copy(text) {
  if (navigator.clipboard) {
    await navigator.clipboard.writeText(text);
  } else {
    // Plain HTTP from another machine has no clipboard API.
    const area = Object.assign(document.createElement("textarea"), { value: text, className: "unseen" });
    document.activeElement.after(area);
    area.select();
    document.execCommand("copy");
    area.remove();
  }
  notify("Copied.");
}

function switchTheme() {
  const root = document.documentElement.dataset;
  const system = matchMedia("(prefers-color-scheme: dark)").matches ? "dark" : "light";
  const other = (root.theme || system) === "dark" ? "light" : "dark";
  root.theme = other === system ? "" : other;
  localStorage.setItem("theme", root.theme);
}

document.addEventListener("click", ({ target }) => {
  const button = target.closest("button");
  const data = button?.dataset ?? {};
  if ("open" in data) document.getElementById(data.open).showModal();
  if ("close" in data) button.closest("dialog").close();
  if ("confirm" in data) confirmThenSubmit(button);
  if ("copy" in data) copy(data.copy);
  if ("switchTheme" in data) switchTheme();
});

document.addEventListener("change", ({ target }) => {
  const all = $("#select-all");
  if (target === all) ticks().forEach((tick) => (tick.checked = all.checked));
  const chosen = ticks().filter((tick) => tick.checked).length;
  if (all) Object.assign(all, { checked: chosen === ticks().length, indeterminate: chosen % ticks().length > 0 });
  $("#delete-selection")?.toggleAttribute("hidden", !chosen);
});

// A network may take seconds to answer. Show that, and do not ask twice.
document.addEventListener("submit", (event) => {
  const form = event.target;
  if (form.method !== "post") return;
  if (form.ariaBusy) event.preventDefault();
  form.ariaBusy = "true";
});
const release = () => document.querySelectorAll("form[aria-busy]").forEach((form) => (form.ariaBusy = null));
addEventListener("pageshow", () => {
  release();
  document.dispatchEvent(new Event("change"));
});

async function keepFresh() {
  await new Promise((resolve) => setTimeout(resolve, $("#live").dataset.refresh * 1000));
  if (!document.hidden && !(await refresh("live"))) notify("The gateway does not answer.");
  keepFresh();
}

showLocalTimes(document);
notify();
$("#plain-http")?.toggleAttribute("hidden", isSecureContext);
$("dialog[data-show]")?.showModal();
// Reloading must not make a second key or link.
if ($("[data-once]")) history.replaceState(null, "", location.href.replace(/[?&]do=[^&#]*/, ""));
if ($("form[data-go-on]")) setTimeout(() => $("form[data-go-on]").requestSubmit(), 100);
if ($("#live")) keepFresh();
