// The time slider and the marking of a batch. Users' text only ever goes into textContent and data attributes.
(() => {
  const byId = (id) => document.getElementById(id);
  const { batches, bars, closed, clock, unit, words, courses } = JSON.parse(byId("data").textContent);
  const [slider, choice, play] = ["time", "choice", "play"].map(byId);
  const nodes = new Map();
  for (const group of document.querySelectorAll("[data-node]")) {
    const label = group.querySelector("text"), box = group.querySelector("rect, .rail");
    const plain = { name: label?.textContent, style: box.getAttribute("class") ?? "", tip: group.dataset.tip };
    nodes.set(group.dataset.node, { group, label, box, ...plain });
  }

  function show(time) {
    const two = (number) => String(Math.floor(number)).padStart(2, "0");
    if (!clock) return unit === 60 || time < 0 ? `${time} ${unit === 60 ? "min" : "s"}` : `${Math.floor(time / 3600)}:${two((time / 60) % 60)}:${two(time % 60)}`;
    const seconds = clock.seconds + time * unit;
    const moment = clock.zone
      ? new Date((clock.epoch + time * unit) * 1000).toLocaleString("sv", { timeZone: clock.zone })
      : new Date(Date.parse(clock.date ?? "2000-01-01") + seconds * 1000).toISOString().slice(0, -5);
    const text = moment.slice(-8, unit === 1 ? undefined : -3);
    if (time * unit < 86400) return text;
    return clock.date ? `${moment.slice(0, -9)} ${text}` : `${text}+${Math.floor(seconds / 86400)}d`;
  }

  function drawBodies(time) {
    const drawn = courses.batches.flatMap((batch, index) => {
      const body = bodyAt(courses.routes[batch[0]], batch, time), [id, colour] = batches[index];
      if (!body) return [];
      const group = shape("g", { "data-batch": id, "data-tip": id, class: id === choice.value ? "chosen" : "" });
      group.append(
        shape("path", { d: `M${body.join("L")}h0`, class: `body ${colour}` }),
        shape("text", { x: body[0][0], y: body[0][1], class: "place head" }, id),
      );
      return [group];
    });
    document.querySelector(".bodies").replaceChildren(...drawn);
    spreadLabels(document.querySelector("svg.map"));
  }

  function draw() {
    const time = Number(slider.value);
    const here = new Map(), inside = [], outside = [];
    const paint = (node, style) => node?.box.setAttribute("class", `${node.style} ${style}`.trim());
    byId("clock").textContent = show(time);
    for (const node of nodes.values()) {
      if (node.label) node.label.textContent = node.name;
      paint(node, "");
      node.group.classList.remove("present", "chosen");
      delete node.group.dataset.batch;
      node.group.dataset.tip = node.tip;
    }
    for (const [resource, start, end] of closed) {
      if (start <= time && (end === null || time < end)) paint(nodes.get(resource), "closure");
    }
    for (const [batch, resource, start, end, state] of bars) {
      if (time < start || time >= end) continue;
      const [id, colour] = batches[batch], node = nodes.get(resource), isHeld = state === "locked" || state === "held";
      if (!resource) outside.push(id);
      else if (!isHeld) inside.push(`${id} (${resource})`);
      if (!node) continue;
      node.group.dataset.tip += isHeld ? `\n(${id})` : `\n${id}`;
      if (isHeld || courses) {
        if (!here.has(resource)) paint(node, `locked ${colour}`);
        continue;
      }
      here.set(resource, [...(here.get(resource) ?? []), id]);
      const first = [...here.get(resource)[0]], others = here.get(resource).length - 1;
      node.label.textContent = (first.length > 8 ? `${first.slice(0, 7).join("")}…` : first.join("")) + (others ? ` +${others}` : "");
      paint(node, state === "halted" || state === "paused" ? state : colour);
      node.group.classList.add("present");
      if (!node.group.classList.contains("chosen")) node.group.dataset.batch = id;
      if (id === choice.value) node.group.classList.add("chosen");
    }
    if (courses) drawBodies(time);
    byId("present").textContent =
      `${words.inside}: ${inside.join(", ") || words.none}. ${words.outside}: ${outside.join(", ") || words.none}.`;
    for (const cursor of document.querySelectorAll(".cursor")) {
      const [from, to, left, right] = ["from", "to", "left", "right"].map((key) => Number(cursor.dataset[key]));
      cursor.setAttribute("visibility", from <= time && time <= to ? "visible" : "hidden");
      cursor.setAttribute("transform", `translate(${left + ((time - from) * (right - left)) / (to - from)} 0)`);
    }
  }

  function mark() {
    document.body.classList.toggle("choosing", choice.value !== "");
    for (const element of document.querySelectorAll("[data-batch]")) {
      element.classList.toggle("chosen", element.dataset.batch === choice.value);
    }
    const route = new Set(bars.filter(([batch]) => batches[batch][0] === choice.value).map(([, resource]) => resource));
    for (const [resource, { group }] of nodes) group.classList.toggle("on-route", route.has(resource));
    draw();
  }

  let timer = null;
  function togglePlay() {
    const [first, last] = [Number(slider.min), Number(slider.max)];
    const step = Math.ceil((last - first) / Math.max(400, 10 * batches.length));
    if (timer === null && Number(slider.value) >= last) slider.value = first;
    clearInterval(timer);
    timer = timer !== null ? null : setInterval(() => {
      slider.value = Number(slider.value) + step;
      draw();
      if (Number(slider.value) >= last) togglePlay();
    }, 80);
    play.textContent = timer === null ? words.play : words.pause;
  }

  slider.addEventListener("input", draw);
  choice.addEventListener("change", mark);
  play.addEventListener("click", togglePlay);
  document.addEventListener("click", (event) => {
    const batch = event.target.closest("[data-batch]")?.dataset.batch;
    if (batch === undefined) return;
    choice.value = batch === choice.value ? "" : batch;
    mark();
  });
  mark();
})();
