// Zooming and panning. Lines and labels keep their size on the screen, through --metre: the metres in one pixel.
function enableMap(frame, lastView) {
  const svg = frame.querySelector("svg"), scale = frame.querySelector(".scale span");
  const whole = svg.getAttribute("viewBox").split(" ").map(Number);
  let view = whole, grip = null;
  const metre = () => Math.max(view[2] / svg.clientWidth, view[3] / svg.clientHeight);

  function show(next) {
    if (!svg.isConnected) return;
    view = next;
    svg.setAttribute("viewBox", view.join(" "));
    svg.style.setProperty("--metre", metre());
    const power = 10 ** Math.floor(Math.log10(120 * metre()));
    const length = power * [5, 2, 1].find((factor) => factor * power <= 120 * metre());
    scale.textContent = length < 1000 ? `${length} m` : `${length / 1000} km`;
    scale.style.width = `${length / metre()}px`;
    spreadLabels(svg);
  }

  function zoom(factor, x = view[0] + view[2] / 2, y = view[1] + view[3] / 2) {
    if (view[2] / factor < 20 || view[2] / factor > 50 * whole[2]) return;
    show([x - (x - view[0]) / factor, y - (y - view[1]) / factor, view[2] / factor, view[3] / factor]);
  }

  for (const button of frame.querySelectorAll("[data-zoom]")) {
    button.addEventListener("click", () => (Number(button.dataset.zoom) ? zoom(Number(button.dataset.zoom)) : show(whole)));
  }
  svg.addEventListener("wheel", (event) => {
    event.preventDefault();
    const at = new DOMPoint(event.clientX, event.clientY).matrixTransform(svg.getScreenCTM().inverse());
    zoom(event.deltaY < 0 ? 1.3 : 1 / 1.3, at.x, at.y);
  }, { passive: false });
  svg.addEventListener("pointerdown", (event) => (grip = { x: event.clientX, y: event.clientY, view, moved: false }));
  addEventListener("pointermove", (event) => {
    if (!grip || !event.buttons) return;
    const [right, down] = [event.clientX - grip.x, event.clientY - grip.y];
    grip.moved ||= Math.hypot(right, down) > 4;
    if (grip.moved) show([grip.view[0] - right * metre(), grip.view[1] - down * metre(), view[2], view[3]]);
  });
  // The end of a drag is no click on whatever lies under it.
  addEventListener("click", (event) => {
    if (grip?.moved) event.stopPropagation();
    grip = null;
  }, true);
  addEventListener("resize", () => show(view));
  show(lastView ?? whole);
}
document.querySelectorAll(".map-frame").forEach((frame) => enableMap(frame));

// Each label takes the nearest free line above or below its place, batches' first. With none, it waits for a zoom.
function spreadLabels(svg) {
  const labels = [...svg.querySelectorAll(".place.head"), ...svg.querySelectorAll(".place:not(.head)")], taken = [];
  for (const label of labels) label.removeAttribute("dy");
  const boxes = labels.map((label) => label.getBoundingClientRect()), scale = svg.getScreenCTM()?.d || 1;
  labels.forEach((label, index) => {
    const { left, right, top, bottom, height } = boxes[index];
    const isFree = (down) => taken.every((box) => box.left > right || box.right < left || box.top > bottom + down || box.bottom < top + down);
    const down = [0, 1, -1, 2, -2].map((lines) => lines * (height + 1)).find(isFree);
    label.setAttribute("visibility", down === undefined ? "hidden" : "visible");
    if (down === undefined) return;
    label.setAttribute("dy", down / scale);
    taken.push({ left, right, top: top + down, bottom: bottom + down });
  });
}

function shape(name, attributes, text = "") {
  const element = document.createElementNS("http://www.w3.org/2000/svg", name);
  for (const [key, value] of Object.entries(attributes)) element.setAttribute(key, value);
  element.textContent = text;
  return element;
}

// The points of a batch's body, from head to tail; null while it is not in the yard.
function bodyAt(steps, [, first, length, times], time) {
  const visit = times.findIndex(([enter, , leave]) => enter <= time && time < leave);
  if (visit < 0) return null;
  const [enter, done] = times[visit], [points, kind] = steps[first + visit];
  const metres = (line) => line.slice(1).reduce((sum, [x, y], n) => sum + Math.hypot(x - line[n][0], y - line[n][1]), 0);

  function firstMetres(line, left) {
    const kept = [line[0]];
    for (const [x, y] of line.slice(1)) {
      const [fromX, fromY] = kept.at(-1), piece = Math.hypot(x - fromX, y - fromY);
      if (piece > left) return [...kept, [fromX + ((x - fromX) * left) / piece, fromY + ((y - fromY) * left) / piece]];
      kept.push([x, y]);
      left -= piece;
    }
    return kept;
  }

  // It rolls through a dumper by its own length, and draws no further than that to reverse.
  const share = Math.min(1, (time - enter) / Math.max(1, done - enter));
  const ahead = kind === "dumper" ? share * length : Math.min(share * metres(points), kind === "turn" ? length : Infinity);
  const behind = firstMetres(points, ahead).reverse();
  for (const [earlier, was] of steps.slice(0, first + visit).reverse()) {
    behind.push(...(was === "turn" ? earlier : [...earlier].reverse()));
    if (was === "turn") break;
  }
  return firstMetres(behind, length);
}
