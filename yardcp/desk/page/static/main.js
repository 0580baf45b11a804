// Shows what the server draws, and asks again whenever the shift changes. The markup comes escaped from the server.
import { enableDialogs, openDialog } from "./dialogs.js";
import { enableDragging, isDragging, prepareBars } from "./dragging.js";
import { ask, language, notify, working } from "./server.js";

const POLL_MILLISECONDS = 300;
const desk = document.getElementById("desk");
const looking = { tab: "timeline", page: 0 };
let shown = {}, trial = null, isPressed = false, asked = 0;

function draw(html) {
  const keyOf = (element) => JSON.stringify({ ...element.dataset, start: 0, end: 0, resource: 0 });
  const focused = desk.contains(document.activeElement) && keyOf(document.activeElement);
  const scrolled = [...desk.querySelectorAll("[data-scroll]")].map((box) => [box.className, box.scrollTop]);
  const wasOpen = desk.querySelector("details[open]");
  const mapView = desk.querySelector(".map-frame svg")?.getAttribute("viewBox").split(" ").map(Number);
  desk.innerHTML = html;
  document.documentElement.lang = language();
  prepareBars();
  desk.querySelectorAll(".map-frame").forEach((frame) => enableMap(frame, mapView));
  for (const box of desk.querySelectorAll("[data-scroll]")) box.scrollTop = new Map(scrolled).get(box.className) ?? 0;
  if (wasOpen) desk.querySelector("details")?.setAttribute("open", "");
  if (focused) [...desk.querySelectorAll("button, [tabindex]")].find((one) => keyOf(one) === focused)?.focus();
}

async function refresh() {
  const number = ++asked;
  const view = await ask("/page/view", looking);
  if (number !== asked) return;
  shown = view;
  trial = null;
  draw(view.html);
}

// `request` is the news as it was filled in: its kind, its values and the revision that it is about.
async function send(request, isTrial = false) {
  const { kind, ...body } = request;
  const answer = await ask(`/page/form/${kind}`, {}, { ...body, ...looking, is_trial: isTrial });
  if (isTrial) {
    asked += 1;
    trial = request;
    draw(answer.html);
  } else {
    if (kind === "handover") looking.page = 0;
    await refresh();
  }
  notify(answer.doubts.join("\n"));
}

const look = (change) => (Object.assign(looking, change), trial ? send(trial, true) : refresh());

async function store(path, body) {
  try {
    await ask(path, {}, body);
  } finally {
    await refresh();
  }
}

const actions = {
  issue: () => store("/page/issue", { revision: shown.revision, version: shown.version }),
  undo: () => store("/api/undo", { revision: shown.revision }),
  keep: () => send(trial),
  discard: refresh,
  close: () => document.querySelector("dialog").close(),
  print: async () => (await look({ tab: "orders" }), print()),
};

document.addEventListener("click", (event) => {
  if (event.target.id === "notice") return notify("");
  const facts = event.target.closest("button")?.dataset ?? {};
  const batch = event.target.closest("#desk .tab:not([data-trial]) [data-batch]")?.dataset.batch;
  if (facts.do === "close") actions.close();
  else if (facts.do) working(actions[facts.do]);
  else if (facts.form && !trial) working(() => openDialog(facts.form, facts.about));
  else if (facts.tab) working(() => look({ tab: facts.tab }));
  else if (facts.page) working(() => look({ page: Number(facts.page) }));
  else if (facts.lang) working(() => (localStorage.setItem("language", facts.lang), look({})));
  else if (batch) working(() => openDialog("batch", batch));
});

// Nothing is drawn anew under a finger, or the click would be lost.
addEventListener("pointerdown", () => (isPressed = true));
for (const name of ["pointerup", "pointercancel", "blur"]) addEventListener(name, () => (isPressed = false));

async function poll() {
  let answers = true;
  try {
    const stamp = await ask("/page/stamp");
    const isBusy = isPressed || isDragging() || document.body.classList.contains("busy");
    if (stamp !== shown.stamp && !isBusy) await (trial ? dropTrialIfOld() : refresh());
  } catch {
    answers = false;
  }
  document.getElementById("offline")?.toggleAttribute("hidden", answers);
  setTimeout(poll, POLL_MILLISECONDS);
}

async function dropTrialIfOld() {
  const view = await ask("/page/view", looking);
  if (view.revision === shown.revision) shown = view;
  else await refresh();
}

enableDialogs({ send, refresh, revision: () => shown.revision });
enableDragging((values) => working(() => send({ kind: "pin", values, revision: shown.revision })));
poll();
