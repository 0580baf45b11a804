// Builds the import command from the tracks that are clicked.
(() => {
  const byId = (id) => document.getElementById(id);
  const { file, options, lengths, picked: given } = JSON.parse(byId("data").textContent);
  const picked = new Map(given.map(([kind, name, way, section]) => [section, { kind, name, way }]));
  // Double quotes serve in every shell, once what a shell would expand in them is gone.
  const quoted = (text) => (/^[\w.,=:/+-]+$/.test(text) ? text : `"${text.replace(/["$`!%]/g, "?")}"`);

  function show() {
    const labels = [], items = [], words = ["yardcp", "import", quoted(file)];
    for (const group of document.querySelectorAll("[data-section]")) group.classList.remove("parking", "dumper");
    for (const [section, { kind, name, way }] of [...picked].sort((a, b) => b[1].kind.localeCompare(a[1].kind))) {
      const group = document.querySelectorAll("[data-section]")[section], rail = group.querySelector(".rail");
      const { x, y } = rail.getPointAtLength(rail.getTotalLength() / 2);
      group.classList.add(kind);
      labels.push(shape("text", { x, y, class: "place" }, name));
      items.push(Object.assign(document.createElement("li"), { textContent: `${name}: ${way}, ${lengths[section]} m` }));
      words.push(`--${kind}`, quoted(`${name}=${way}`));
    }
    for (const name of ["unload", "batch-length"]) words.push(`--${name}`, byId(name).value);
    for (const [name, value] of Object.entries(options)) words.push(`--${name}=${quoted(String(value))}`);
    byId("command").textContent = [...words, "-o", "yard.xlsx"].join(" ");
    byId("picked").replaceChildren(...items);
    document.querySelector(".bodies").replaceChildren(...labels);
  }

  document.querySelector("svg.map").addEventListener("click", (event) => {
    const group = event.target.closest("[data-section]");
    if (!group) return;
    const section = Number(group.dataset.section), kind = document.querySelector("[name=mode]:checked").value;
    const was = picked.get(section)?.kind;
    picked.delete(section);
    if (was !== kind) {
      const taken = new Set([...picked.values()].map(({ name }) => name)), letter = kind === "parking" ? "P" : "D";
      let number = 1;
      while (taken.has(letter + number)) number += 1;
      picked.set(section, { kind, name: letter + number, way: group.dataset.way });
    }
    show();
  });
  document.addEventListener("input", show);
  show();
})();
