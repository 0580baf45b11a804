// Moving a batch on the timeline, by pointer or by keyboard. Only an outline moves; the server plans the rest.
const LEAST_PIXELS = 8;
let move = null;

export const isDragging = () => move?.outline != null;

const rows = () => [...document.querySelectorAll("#timeline [data-dumper]")];

export function prepareBars() {
  move = null;
  const seen = new Set();
  for (const bar of document.querySelectorAll(".tab:not([data-trial]) #timeline [data-dumper] .bar:is(.unloading, .moving, .paused)")) {
    bar.classList.add("movable");
    if (seen.has(bar.dataset.batch)) continue;
    seen.add(bar.dataset.batch);
    bar.setAttribute("tabindex", "0");
    bar.setAttribute("role", "button");
  }
  document.querySelector("#timeline svg")?.setAttribute("role", "group");
}

function begin(bar) {
  const { from, to, left, right } = bar.ownerSVGElement.querySelector(".cursor").dataset;
  const { step, unit } = document.getElementById("timeline").dataset;
  const row = bar.closest("[data-dumper]");
  move = { bar, home: row, row, moved: 0, step: Number(step), unit: Number(unit), perUnit: (right - left) / (to - from) };
}

function show() {
  const { bar, row, moved, unit, perUnit } = move;
  move.outline ??= bar.ownerSVGElement.appendChild(shape("g", { class: "outline" }));
  const x = bar.x.baseVal.value + moved * perUnit, y = row.querySelector("rect").y.baseVal.value + 2;
  const minutes = moved ? ` ${moved > 0 ? "+" : "−"}${Math.abs((moved * unit) / 60)} min` : "";
  move.outline.replaceChildren(
    shape("rect", { x, y, width: bar.width.baseVal.value, height: bar.height.baseVal.value }),
    shape("text", { x: x + 4, y: y + 14 }, `${bar.dataset.batch} → ${row.dataset.dumper}${minutes}`),
  );
}

function end(pin) {
  const { bar, home, row, moved, outline } = move;
  outline?.remove();
  move = null;
  if (pin && (moved || row !== home)) pin({ batch: bar.dataset.batch, dumper: row.dataset.dumper, moved: String(moved) });
}

export function enableDragging(pin) {
  let wasDragged = false;
  addEventListener("pointerdown", (event) => {
    if (move) end(null);
    wasDragged = false;
    if (event.button !== 0 || !event.target.matches(".movable")) return;
    begin(event.target);
    move.grip = [event.clientX, event.clientY];
  });
  addEventListener("pointermove", (event) => {
    if (!move?.grip) return;
    const [right, down] = [event.clientX - move.grip[0], event.clientY - move.grip[1]];
    if (!move.outline && Math.hypot(right, down) < LEAST_PIXELS) return;
    const units = right / move.bar.getScreenCTM().a / move.perUnit;
    // A hand that means only another dumper still wanders sideways.
    move.moved = Math.abs(right) < 2 * LEAST_PIXELS ? 0 : Math.round(units / move.step) * move.step;
    const distance = (row) => {
      const { top, bottom } = row.querySelector("rect").getBoundingClientRect();
      return Math.max(top - event.clientY, event.clientY - bottom);
    };
    move.row = rows().reduce((one, other) => (distance(other) < distance(one) ? other : one));
    wasDragged = true;
    show();
  });
  addEventListener("pointerup", () => move?.grip && end(pin));
  addEventListener("pointercancel", () => move && end(null));
  addEventListener("focusout", () => move && !move.grip && end(null));
  // The end of a drag is no click.
  addEventListener("click", (event) => {
    if (wasDragged) event.stopPropagation();
    wasDragged = false;
  }, true);

  addEventListener("keydown", (event) => {
    if (event.key === "Escape" && move) return end(null);
    if (!event.target.matches?.(".movable")) return;
    const [later, down] = { ArrowLeft: [-1, 0], ArrowRight: [1, 0], ArrowUp: [0, -1], ArrowDown: [0, 1] }[event.key] ?? [];
    if (event.key === "Enter") {
      event.preventDefault();
      if (move) end(pin);
      else event.target.dispatchEvent(new MouseEvent("click", { bubbles: true }));
    } else if (later !== undefined) {
      event.preventDefault();
      if (!move) begin(event.target);
      move.moved += later * move.step;
      move.row = rows()[rows().indexOf(move.row) + down] ?? move.row;
      show();
    }
  });
}
