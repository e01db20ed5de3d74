// The view of a batch: a row for each board after one line, which opens that board's own page.

const isUnconverged = (row) => !row.converged && !row.error;

function boardCell(row) {
  const label = isDeal(row.board) ? cards(row.board) : row.board || row.spot;
  const mark = isUnconverged(row) ? element("span", { className: "fault", title: "Not converged" }, " ⚠") : [];
  if (!row.file) return [label, mark];
  const href = `spots/${encodeURIComponent(row.file)}/${addressOf()}`;
  return [element("a", { key: `board ${row.file}`, href }, label), mark];
}

// `games` are the rows' descriptions, which need a note only where they differ.
function noteOn(row, games) {
  const shortfall = isUnconverged(row) && "Not converged.";
  const gap = row.status === "partial" && "Some boards are missing.";
  return [row.error, shortfall, gap, games.length > 1 && row.game].filter(Boolean).join(" ");
}

function chartColumns({ rows, means }, actions, games) {
  const pot = 2 * Math.max(...rows.map((row) => row.invested));
  const hasSeveralSpots = distinct(rows.map((row) => row.spot)).length > 1;
  const hasNotes = [...rows, ...means].some((row) => noteOn(row, games));
  const frequencies = (row) => actions.map(({ name }) => row.frequencies[name]);
  const columns = [
    { title: "Board", order: (row) => boardOrder(row.board), cell: boardCell },
    hasSeveralSpots && { title: "Spot", order: (row) => row.spot, cell: (row) => row.spot },
    numberColumn("Weight", (row) => row.weight, figure),
    state.steps.length > 0 && numberColumn("Line taken", (row) => row.probability, chance),
    numberColumn("Equity", (row) => row.equity),
    { title: "Value", order: (row) => asCounted(row.value, row.invested), cell: (row) => chips(row.value, row.invested, pot) },
    ...frequencyColumns(actions, frequencies),
    ...allBetsColumn(actions, frequencies),
    hasNotes && { title: "Note", cell: (row) => element("span", { className: "fault" }, noteOn(row, games)) },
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

// Says what the means leave out, and what they should not be trusted for.
function notifyGaps({ rows, spots, to_come, unconverged, resolved }) {
  if (resolved) notify(`${counted(resolved, "board")} re-solved for this line, which the first solves did not prove.`);
  if (rows.length < spots) notify(`Read ${counted(rows.length)} of ${counted(spots)} so far. The means are of those.`);
  if (to_come) notify(`${counted(to_come, "board")} still to come. The means are of the others.`);
  if (unconverged.length) notify(`⚠ ${counted(unconverged.length, "board")} missed the target, so those rows and their means may be far off.`);
}

function drawChart(view) {
  const { rows, means, spots } = view;
  const actions = [...new Map(rows.flatMap((row) => row.actions ?? []).map((action) => [action.name, action])).values()];
  const actors = distinct(rows.filter((row) => !row.error).map((row) => row.actor));
  const games = distinct(rows.map((row) => row.game).filter(Boolean));
  const overall = distinct(means.map((row) => row.spot)).length === 1 ? means[0] : { frequencies: {} };
  const shared = games.length === 1 ? `${games[0]} ` : "";
  byId("figures").textContent = `${shared}This batch has ${counted(spots, "spot")}. Click a heading to sort, and a row to open it.`;
  byId("turn").append(`Figures for ${actors.length === 1 ? actors[0] : "the player"}, who is to act`);
  drawRarity(overall);
  notifyGaps(view);
  drawActions(actions, actions.map(({ name }) => overall.frequencies[name]), followInChart);
  drawCounting();
  drawTable("chart", chartColumns(view, actions, games), rows, means);
}

// Fetches a line's chart again and again as it grows, since a large batch takes long to read.
// None is used twice, as the folder may have changed.
async function* growingChart(line) {
  let count = 0;
  let isWhole = false;
  while (!isWhole) {
    count += Math.max(4, Math.floor(count / 4));
    const chart = await ask("chart", line, { count });
    isWhole = count >= chart.spots;
    if (!isWhole && chart.rows.every((row) => row.error)) continue;
    data.views[chart.line] = chart;
    yield chart.line;
  }
}
