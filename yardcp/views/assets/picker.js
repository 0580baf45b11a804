// Builds the import command from the tracks that are clicked.
(() => {
  const byId = (id) => document.getElementById(id);
  const { file, options, lengths, picked: given } = JSON.parse(byId("data").textContent);
  // A piece is the part of a way that is in one section. A pick takes the whole section, unless it has another pick.
  const pieces = [...document.querySelectorAll("[data-section]")];
  const picked = new Map(given.map(([kind, name, piece]) => [pieces[piece], { kind, name }]));
  const isBeside = (one) => (other) => other.dataset.section === one.dataset.section;
  // Double quotes serve in every shell, once what a shell would expand in them is gone.
  const quoted = (text) => (/^[\w.,=:/+-]+$/.test(text) ? text : `"${text.replace(/["$`!%]/g, "?")}"`);

  function show() {
    const labels = [], items = [], words = ["yardcp", "import", quoted(file)];
    for (const group of pieces) group.classList.remove("parking", "dumper");
    for (const [piece, { kind, name }] of [...picked].sort((a, b) => b[1].kind.localeCompare(a[1].kind))) {
      const { section, way, metres } = piece.dataset, rail = piece.querySelector(".rail");
      const isShared = [...picked.keys()].filter(isBeside(piece)).length > 1;
      const { x, y } = rail.getPointAtLength(rail.getTotalLength() / 2);
      for (const group of isShared ? [piece] : pieces.filter(isBeside(piece))) group.classList.add(kind);
      labels.push(shape("text", { x, y, class: "place" }, name));
      items.push(Object.assign(document.createElement("li"), { textContent: `${name}: ${way}, ${isShared ? metres : lengths[section]} m` }));
      words.push(`--${kind}`, quoted(`${name}=${way}`));
    }
    for (const name of ["unload", "batch-length"]) words.push(`--${name}`, byId(name).value);
    for (const [name, value] of Object.entries(options)) words.push(`--${name}=${quoted(String(value))}`);
    byId("command").textContent = [...words, "-o", "yard.xlsx"].join(" ");
    byId("picked").replaceChildren(...items);
    document.querySelector(".bodies").replaceChildren(...labels);
    spreadLabels(document.querySelector("svg.map"));
  }

  document.querySelector("svg.map").addEventListener("click", (event) => {
    const group = event.target.closest("[data-section]");
    if (!group) return;
    const kind = document.querySelector("[name=mode]:checked").value;
    const sharing = [...picked.keys()].filter(isBeside(group));
    // A click anywhere on a section that is picked whole drops it. One of the other kind shares the line with it.
    const isDrop = sharing.length === 1 && picked.get(sharing[0]).kind === kind;
    const piece = isDrop ? sharing[0] : group, was = picked.get(piece)?.kind;
    picked.delete(piece);
    if (was !== kind) {
      const taken = new Set([...picked.values()].map(({ name }) => name)), letter = kind === "parking" ? "P" : "D";
      let number = 1;
      while (taken.has(letter + number)) number += 1;
      picked.set(piece, { kind, name: letter + number });
    }
    show();
  });
  document.addEventListener("input", show);
  show();
})();
