// The view of a batch: a row for each board after one line, which opens that board's own page.

function boardLink(row) {
  const label = isDeal(row.board) ? cards(row.board) : row.board || row.spot;
  if (!row.file) return label;
  return element("a", { href: `spots/${encodeURIComponent(row.file)}/${addressOf(state.steps)}` }, label);
}

function chartColumns(rows, actions) {
  const pot = 2 * Math.max(...rows.map((row) => row.invested));
  const hasSeveralSpots = new Set(rows.map((row) => row.spot)).size > 1;
  const hasErrors = rows.some((row) => row.error);
  const columns = [
    { title: "Board", order: (row) => boardOrder(row.board), cell: boardLink },
    hasSeveralSpots && { title: "Spot", order: (row) => row.spot, cell: (row) => row.spot },
    numberColumn("Weight", (row) => row.weight, figure),
    state.steps.length > 0 && numberColumn("Line taken", (row) => row.probability),
    numberColumn("Equity", (row) => row.equity),
    { title: "Value", order: (row) => asCounted(row.value, row.invested), cell: (row) => chips(row.value, row.invested, pot) },
    ...frequencyColumns(actions, (row) => actions.map(({ name }) => row.frequencies[name])),
    hasErrors && { title: "Note", cell: (row) => element("span", { className: "fault" }, row.error ?? "") },
  ];
  return columns.filter(Boolean);
}

// The boards leave different cards, so after a street the user types the next.
function followInChart({ name, follows }) {
  const steps = [...state.steps, name];
  if (follows === "decision") return go(steps);
  notify("Add the next card to the line, like Qs, and press Enter.");
  Object.assign(byId("typed").elements.line, { value: `${lineOf(steps)}, ` }).focus();
}

function drawChart({ rows, means }) {
  const actions = [...new Map(rows.flatMap((row) => row.actions ?? []).map((action) => [action.name, action])).values()];
  const actors = new Set(rows.filter((row) => !row.error).map((row) => row.player));
  const actor = actors.size === 1 ? ["the first player", "the second player"][[...actors][0]] : "the player";
  byId("turn").append(`Figures for ${actor}, who is to act`);
  if (rows.length < data.spots) notify(`Read ${counted(rows.length)} of ${counted(data.spots)} so far. The means are of those.`);
  const overall = new Set(means.map((row) => row.spot)).size === 1 ? means[0].frequencies : {};
  drawActions(actions, actions.map(({ name }) => overall[name]), followInChart);
  drawCounting();
  drawTable("chart", chartColumns(rows, actions), rows, means);
}

// Yields a line's chart again and again as it grows, since a large batch takes long to read.
async function* growingChart(line) {
  let count = 0;
  while (count < data.spots) {
    count = Math.min(data.spots, count + Math.max(4, Math.floor(count / 4)));
    const chart = await ask("chart", { line, count });
    const isWhole = count === data.spots;
    const found = chart.rows.find((row) => !row.error)?.line;
    if (found !== undefined || isWhole) yield { line, views: { [line]: { ...chart, isPartial: !isWhole } } };
  }
}

byId("chart").addEventListener("click", ({ target }) => {
  if (!target.closest("a")) target.closest("tr")?.querySelector("a")?.click();
});
