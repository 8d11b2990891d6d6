// Finding a street by its name.

const MOST_MATCHES = 8;

const folded = (text) =>
  text
    .normalize("NFD")
    .replace(/\p{Diacritic}/gu, "")
    .toLowerCase()
    .replaceAll("ß", "ss");

/** Names that hold every word typed, in any case and without accents; those that begin with it come first. */
function matchingNames(streets, query) {
  const wanted = folded(query).trim(),
    words = wanted.split(/\s+/),
    matches = [];
  if (!wanted) return [];
  streets.foldedNames ??= streets.names.map(folded);
  streets.foldedNames.forEach((name, index) => {
    if (!words.every((word) => name.includes(word))) return;
    matches.push({
      index,
      rank: (name.startsWith(wanted) ? 0 : name.includes(` ${wanted}`) ? 1000 : 2000) + name.length,
    });
  });
  return matches
    .sort((a, b) => a.rank - b.rank)
    .slice(0, MOST_MATCHES)
    .map(({ index }) => index);
}

class Search {
  constructor(scene) {
    this.scene = scene;
    this.matches = [];
    this.input = element("input", {
      type: "search",
      placeholder: "Find a street",
      ariaLabel: "Find a street",
      spellcheck: false,
    });
    this.list = element("div.matches", { role: "listbox" });
    this.box = apartFromMap(
      element("div.search.card", {}, element("label", {}, icon("search"), this.input), this.list),
    );
    this.input.oninput = this.input.onfocus = () => this.suggest();
    this.input.onblur = () => this.list.replaceChildren();
    this.input.onkeydown = (event) => this.press(event);
  }

  suggest() {
    const { streets } = this.scene;
    this.matches = streets ? matchingNames(streets, this.input.value) : [];
    this.active = 0;
    const rows = this.matches.map((name) =>
      element("div", { role: "option", onmousedown: () => this.choose(name) }, streets.names[name]),
    );
    if (!rows.length && this.input.value.trim()) rows.push(element("div.quiet", {}, "No street of that name"));
    this.list.replaceChildren(...rows);
    this.move(0);
  }

  move(by) {
    if (!this.matches.length) return;
    this.active = (this.active + by + this.matches.length) % this.matches.length;
    [...this.list.children].forEach((row, index) => (row.ariaSelected = index === this.active));
  }

  press(event) {
    event.stopPropagation();
    if (event.key === "ArrowDown" || event.key === "ArrowUp") this.move(event.key === "ArrowDown" ? 1 : -1);
    else if (event.key === "Enter" && this.matches.length) this.choose(this.matches[this.active]);
    else if (event.key === "Escape") {
      this.input.value = "";
      this.input.blur();
    } else return;
    event.preventDefault();
  }

  choose(name) {
    const { scene } = this,
      found = [];
    scene.streets.name.forEach((each, street) => each === name && found.push(street));
    this.input.value = scene.streets.names[name];
    this.input.blur();
    scene.fit(scene.streets.lines.boxOf(found));
    scene.flash(found);
    scene.emit("found", { streets: found });
  }
}
