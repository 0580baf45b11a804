// Builds the import command from the tracks that are clicked.
(() => {
  const byId = (id) => document.getElementById(id);
  const { file, options, lengths, picked: given } = JSON.parse(byId("data").textContent);
  // A piece is the part of a way that is in one section. A pick takes the whole section, unless it has another pick.
  const map = document.querySelector("svg.map"), pieces = [...document.querySelectorAll("[data-section]")];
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
    spreadLabels(map);
  }

  // The lines that take a click are wide, and overlap in a yard, so the rail that is nearest counts.
  function pieceAt({ clientX, clientY, target }) {
    const at = new DOMPoint(clientX, clientY).matrixTransform(map.getScreenCTM().inverse());
    function distance(piece) {
      const points = piece.querySelector(".rail").getAttribute("d").slice(1).split("L").map((one) => one.split(" ").map(Number));
      return Math.min(...points.slice(1).map(([x, y], index) => {
        const [fromX, fromY] = points[index], [right, down] = [x - fromX, y - fromY];
        const share = Math.max(0, Math.min(1, ((at.x - fromX) * right + (at.y - fromY) * down) / (right ** 2 + down ** 2 || 1)));
        return Math.hypot(fromX + share * right - at.x, fromY + share * down - at.y);
      }));
    }
    const under = document.elementsFromPoint(clientX, clientY).map((one) => one.closest("[data-section]")).filter(Boolean);
    return under.sort((one, other) => distance(one) - distance(other))[0] ?? target.closest("[data-section]");
  }

  // On top, it is also the one that lights up and shows its tip.
  map.addEventListener("pointermove", (event) => {
    const piece = event.buttons ? null : pieceAt(event), labels = map.querySelector(".bodies");
    if (piece && piece.nextSibling !== labels) labels.before(piece);
  });
  map.addEventListener("click", (event) => {
    const piece = pieceAt(event);
    if (!piece) return;
    const kind = document.querySelector("[name=mode]:checked").value, was = picked.get(piece)?.kind;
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
