// The controls, and what follows each change of them.

const byId = (id) => document.getElementById(id);

const BOX_KEYS = ["target_return", "target_risk", "return_tolerance", "risk_tolerance"];
const OPTIONAL_KEYS = ["efficiency_return_tolerance", "efficiency_risk_tolerance"];
const KEYS = [...BOX_KEYS, ...OPTIONAL_KEYS, "weight"];

/** An arrow key on the map moves the target by this share of the view. */
const ARROW = 1 / 50;

/** A power of ten that divides a span into 100 to 1,000 steps. */
function stepFor([low, high]) {
  return Number(`1e${Math.floor(Math.log10((high - low) / 100))}`);
}

function roundedTo(value, step) {
  return tidy(Math.round(value / step) * step);
}

/** What is wrong with a value, by the rules of [preferences] and [goal]; empty if nothing is. */
function faultOf(key, value) {
  if (value === null) return OPTIONAL_KEYS.includes(key) ? "" : "needs a number";
  if (!Number.isFinite(value)) return "needs a number";
  if (key === "weight") return value < 0 || value > 1 ? "must be from 0 to 1" : "";
  if (key.endsWith("tolerance")) return value > 0 ? "" : "must be above 0";
  return key === "target_risk" && value < 0 ? "cannot be negative" : "";
}

class Explorer {
  constructor(facts, mesh) {
    Object.assign(this, { facts, mesh, pins: new Map(), wish: {} });
    this.frontier = new Frontier(facts.frontier);
    this.mandate = new Mandate(facts.mandate);
    this.write = new Writer(facts);
    this.tables = new Tables(facts, this.mandate, this.write);
    this.map = new SurfaceMap(byId("map"), facts, this.frontier, mesh, (risk, r) => this.aimAt(risk, r));
    this.connectControls();
    this.connectButtons();
    byId("trading").hidden = !this.mandate.holdings;
    byId("more").open = OPTIONAL_KEYS.some((key) => key in facts.start);
    this.set(Object.fromEntries(KEYS.map((key) => [key, facts.start[key] ?? null])));
  }

  /** What a field shows for 1 in the case file. */
  unitOf(key) {
    return this.facts.units.yearly && key !== "weight" ? 100 : 1;
  }

  connectControls() {
    const { risks, returns } = this.map.whole, tolerances = ([low, high]) => [stepFor([0, (high - low) / 2]), (high - low) / 2];
    const spans = { target_return: returns, target_risk: risks, weight: [0, 1] };
    Object.assign(spans, { return_tolerance: tolerances(returns), risk_tolerance: tolerances(risks) });
    for (const key of KEYS) {
      const field = byId(key), slider = byId(`${key}-slider`), unit = this.unitOf(key);
      field.addEventListener("input", () => {
        const number = unit === 1 ? field.valueAsNumber : tidy(field.valueAsNumber / unit);
        this.set({ [key]: field.value === "" && !field.validity.badInput ? null : number }, field);
      });
      if (!slider) continue;
      const step = stepFor(key.endsWith("tolerance") ? [0, spans[key][1]] : spans[key]);
      [slider.min, slider.max] = spans[key].map((end) => tidy(unit * roundedTo(end, step)));
      slider.step = tidy(unit * step);
      slider.addEventListener("input", () => this.set({ [key]: tidy(slider.valueAsNumber / unit) }));
    }
    byId("controls").addEventListener("submit", (event) => event.preventDefault());
    byId("zoom").addEventListener("change", () => this.show());
    byId("map").addEventListener("keydown", (event) => {
      const move = { ArrowLeft: [-1, 0], ArrowRight: [1, 0], ArrowDown: [0, -1], ArrowUp: [0, 1] }[event.key];
      if (!move || event.altKey || event.ctrlKey || event.metaKey) return;
      event.preventDefault();
      const { risks, returns } = this.map.view, { target_risk, target_return } = this.investor.wish;
      const moved = (value, way, [low, high]) => (way ? value + way * ARROW * (high - low) : null);
      this.aimAt(moved(target_risk, move[0], risks), moved(target_return, move[1], returns));
    });
  }

  connectButtons() {
    for (const label of ["A", "B"]) {
      byId(`pin-${label}`).addEventListener("click", () => {
        this.pins = new Map([...this.pins.set(label, this.best)].sort(([a], [b]) => a.localeCompare(b)));
        this.show();
      });
    }
    byId("copy").addEventListener("click", () => {
      getSelection().selectAllChildren(byId("lines"));
      // Unlike navigator.clipboard, this also works in a notebook's frame.
      byId("copied").textContent = document.execCommand("copy") ? "Copied." : "Selected; copy it with Ctrl-C.";
    });
  }

  /** Move the targets. One that is null stays. */
  aimAt(risk, r) {
    const { risks, returns } = this.map.view;
    this.set({
      ...(risk !== null && { target_risk: Math.max(roundedTo(risk, stepFor(risks)), 0) }),
      ...(r !== null && { target_return: roundedTo(r, stepFor(returns)) }),
    });
  }

  /** Change some values, show them in every control but the one being `typed` in, and choose again. */
  set(changes, typed = null) {
    this.wish = { ...this.wish, ...changes };
    for (const [key, value] of Object.entries(changes)) {
      const shown = Number.isFinite(value) ? tidy(value * this.unitOf(key)) : "", slider = byId(`${key}-slider`);
      if (byId(key) !== typed) byId(key).value = shown;
      if (slider && shown !== "") slider.value = shown;
      byId(key).setAttribute("aria-invalid", Boolean(faultOf(key, value)));
    }
    const wrong = KEYS.find((key) => faultOf(key, this.wish[key]));
    this.fault = wrong && `${wrong} ${faultOf(wrong, this.wish[wrong])}.`;
    if (!wrong) this.investor = new Investor(this.wish, this.frontier, this.facts.degree);
    this.best = !wrong && this.investor.isReached ? this.choose(this.investor) : null;
    this.show();
  }

  /** The best portfolio, with all that is shown of it. */
  choose(investor) {
    const { mesh, facts } = this, { i, t } = mesh.best(investor);
    const weights = this.mandate.reallyHeld(mesh.weights(i, t));
    const r = sum([...weights].map(([asset, x]) => facts.mean[asset] * x)) - this.mandate.furtherCost(weights);
    const risk = mesh.risk(i, t), scaled = Mesh.between(mesh.scores, i, t), grades = investor.grades(r, risk, scaled);
    const score = facts.score.worst + (facts.score.best - facts.score.worst) * scaled;
    const efficientReturn = investor.efficientReturn(risk);
    // Where compositions meet, two efficient portfolios share a risk; one of them is then its own yardstick.
    const efficientScore = grades.efficiency > 1 - 1e-6 ? score : this.frontier.scoreAt(efficientReturn);
    return { weights, r, risk, score, efficientReturn, efficientScore, ...grades, wish: investor.wish };
  }

  show() {
    const { best, write, tables } = this;
    const columns = new Map([...(best ? [["Best", best]] : []), ...this.pins]);
    this.map.draw(this.investor, columns, byId("zoom").checked);
    byId("status").replaceChildren(...this.status());
    byId("tiles").replaceChildren(...(best ? tables.tiles(best) : []));
    byId("given-up").textContent = best ? write.givenUp(best) : "";
    byId("pin-A").disabled = byId("pin-B").disabled = byId("csv").hidden = !best;
    byId("csv").href = `data:text/csv;charset=utf-8,${encodeURIComponent(best ? write.csv(best.weights) : "")}`;
    byId("lines").textContent = this.fault ? `# ${this.fault}` : write.caseLines(this.wish);
    byId("copied").textContent = "";
    byId("tables").hidden = !columns.size;
    for (const name of columns.size ? ["weights", "limits", ...(this.mandate.holdings ? ["trades"] : [])] : []) {
      const node = byId(name), note = byId(`${name}-note`);
      node.replaceChildren(tables[name](columns));
      if (note) note.textContent = node.scrollHeight > node.clientHeight ? "The largest come first; scroll for the rest." : "";
    }
    this.showPins(columns);
  }

  status() {
    const { best, investor, write } = this, [low, high] = this.facts.searched;
    if (!best) return [element("p", this.fault ?? write.outOfReach(investor), { class: "alert" })];
    const text = `The best portfolio has ${best.weights.size} asset${best.weights.size > 1 ? "s" : ""}, ` +
      `a score of ${write.score(best.score)} and a membership of ${fixed(best.membership, 4)}.`;
    const isBeyond = investor.leastReturn < (low ?? -Infinity) || investor.mostReturn > (high ?? Infinity);
    const doubt = "The box reaches beyond the returns that were searched, so better portfolios may be missing.";
    return [element("p", text), ...(isBeyond ? [element("p", doubt, { class: "alert warning" })] : [])];
  }

  showPins(columns) {
    byId("comparison").hidden = !this.pins.size;
    byId("summary").replaceChildren(this.tables.summary(columns));
    const [[first, a] = [], [second, b] = []] = this.pins.size > 1 ? this.pins : [...columns].reverse();
    const distance = b && sum([...a.weights].map(([asset, x]) => Math.max(x - (b.weights.get(asset) ?? 0), 0)));
    byId("distance").textContent = "Each is graded by the preferences that it was pinned with. " +
      (b ? `${first} and ${second === "Best" ? "the best" : second} differ in ${this.write.percent(distance, 1)} of their weight.` : "");
    if (byId("pins").dataset.labels === [...this.pins.keys()].join()) return; // so that a button keeps the focus
    byId("pins").dataset.labels = [...this.pins.keys()].join();
    const button = (text, act) => Object.assign(element("button", text, { type: "button" }), { onclick: act });
    byId("pins").replaceChildren(...[...this.pins.keys()].flatMap((label) => [
      button(`Go back to ${label}`, () => this.set(this.pins.get(label).wish)),
      button(`Unpin ${label}`, () => {
        this.pins.delete(label);
        this.show();
        byId(`pin-${label}`).focus();
      }),
    ]));
  }
}

async function unpacked(name) {
  const text = atob(byId(`packed-${name}`).textContent), bytes = new Uint8Array(text.length);
  for (let i = 0; i < text.length; i++) bytes[i] = text.charCodeAt(i);
  return new Response(new Blob([bytes]).stream().pipeThrough(new DecompressionStream("gzip")));
}

/** Numbers that were stored byte by byte. */
async function unpackedNumbers(name, Type) {
  const stored = new Uint8Array(await (await unpacked(name)).arrayBuffer()), bytes = new Uint8Array(stored.length);
  const width = Type.BYTES_PER_ELEMENT, count = stored.length / width;
  for (let i = 0; i < stored.length; i++) bytes[(i % count) * width + Math.floor(i / count)] = stored[i];
  return new Type(bytes.buffer);
}

async function start() {
  document.head.append(element("script", await (await unpacked("library")).text()));
  const facts = await (await unpacked("facts")).json();
  const numbers = await unpackedNumbers("numbers", Float64Array), parts = await unpackedNumbers("weights", Uint32Array);
  byId("app").hidden = false;
  new Explorer(facts, new Mesh(facts.chains, numbers, parts, facts.whole));
}

byId("loading").hidden = true;
start().catch((error) => {
  byId("app").hidden = true;
  byId("loading").hidden = false;
  byId("loading").append(` It stopped with: ${error}`);
  throw error;
});
