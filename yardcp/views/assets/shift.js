// The time slider and the marking of a batch. Users' text only ever goes into textContent and data attributes.
(() => {
  const byId = (id) => document.getElementById(id);
  const { batches, bars, closed, clock, unit, words } = JSON.parse(byId("data").textContent);
  const [slider, choice, play] = ["time", "choice", "play"].map(byId);
  const nodes = new Map();
  for (const group of document.querySelectorAll("[data-node]")) {
    const label = group.querySelector("text");
    nodes.set(group.dataset.node, { group, label, box: group.querySelector("rect"), name: label.textContent });
  }

  function show(time) {
    if (!clock) return `${time} ${unit === 60 ? "min" : "s"}`;
    const seconds = clock.seconds + time * unit;
    const moment = new Date(Date.parse(clock.date ?? "2000-01-01") + seconds * 1000).toISOString();
    const text = moment.slice(-13, unit === 1 ? -5 : -8);
    if (time * unit < 86400) return text;
    return clock.date ? `${moment.slice(0, -14)} ${text}` : `${text}+${Math.floor(seconds / 86400)}d`;
  }

  function draw() {
    const time = Number(slider.value);
    const here = new Map(), inside = [], outside = [];
    byId("clock").textContent = show(time);
    for (const [resource, { group, label, box, name }] of nodes) {
      label.textContent = name;
      box.removeAttribute("class");
      group.classList.remove("present", "chosen");
      delete group.dataset.batch;
      group.dataset.tip = resource;
    }
    for (const [resource, start, end] of closed) {
      if (start <= time && (end === null || time < end)) nodes.get(resource).box.setAttribute("class", "closure");
    }
    for (const [batch, resource, start, end, state] of bars) {
      if (time < start || time >= end) continue;
      const [id, colour] = batches[batch], node = nodes.get(resource);
      if (!node) {
        outside.push(id);
      } else if (state === "locked" || state === "held") {
        if (!here.has(resource)) node.box.setAttribute("class", `locked ${colour}`);
        node.group.dataset.tip += `\n(${id})`;
      } else {
        here.set(resource, [...(here.get(resource) ?? []), id]);
        const first = [...here.get(resource)[0]], others = here.get(resource).length - 1;
        node.label.textContent = (first.length > 8 ? `${first.slice(0, 7).join("")}…` : first.join("")) + (others ? ` +${others}` : "");
        node.box.setAttribute("class", state === "halted" ? "halted" : colour);
        node.group.classList.add("present");
        node.group.dataset.tip += `\n${id}`;
        if (!node.group.classList.contains("chosen")) node.group.dataset.batch = id;
        if (id === choice.value) node.group.classList.add("chosen");
        inside.push(`${id} (${resource})`);
      }
    }
    byId("present").textContent =
      `${words["In the yard"]}: ${inside.join(", ") || words.none}. ${words.Outside}: ${outside.join(", ") || words.none}.`;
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
    play.textContent = timer === null ? words.Play : words.Pause;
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
