// Tables that sort by a click on a heading.
// A column has a `title` and a `cell` for each row. With an `order` for each row, it can be sorted by.

function numberColumn(title, order, format = percent) {
  return { title, order, cell: (row) => format(order(row)) };
}

// A bar of all the actions, and then each one's frequency. `of` gives a row's, in the actions' order.
function frequencyColumns(actions, of) {
  const column = (action, index) => ({ ...numberColumn(action.name, (row) => of(row)[index]), heading: actionLabel(action) });
  return [{ title: "", cell: (row) => bands(of(row), actions) }, ...actions.map(column)];
}

// Rows that have no number stay last, whichever way the others go.
function sorted(rows, { order }, descending) {
  const hasNone = (row) => order(row) == null || Number.isNaN(order(row));
  const compare = (one, other) => (order(one) > order(other)) - (order(one) < order(other));
  const ranked = rows.filter((row) => !hasNone(row)).sort((one, other) => (descending ? -1 : 1) * compare(one, other));
  return [...ranked, ...rows.filter(hasNone)];
}

function headingOf(id, { title, heading = title, order }) {
  if (!order) return element("th", {}, heading);
  const sort = state.sorts[id]?.title === title ? state.sorts[id] : null;
  const onclick = () => show({ sorts: { ...state.sorts, [id]: { title, descending: !sort?.descending } } });
  const ariaSort = sort && (sort.descending ? "descending" : "ascending");
  return element("th", { ariaSort }, element("button", { key: `${id} ${title}`, onclick }, heading));
}

// The `summaries` are rows that stay on top.
function drawTable(id, columns, rows, summaries = []) {
  const sort = state.sorts[id];
  const sortedBy = columns.find(({ title }) => title === sort?.title);
  const drawn = (className) => (row) => element("tr", { className }, columns.map(({ cell }) => element("td", {}, cell(row))));
  const headings = element("tr", {}, columns.map((column) => headingOf(id, column)));
  const body = (sortedBy ? sorted(rows, sortedBy, sort.descending) : rows).map(drawn(""));
  byId(id).append(element("table", {}, element("thead", {}, headings), element("tbody", {}, summaries.map(drawn("summary")), body)));
}

// Orders boards by their ranks, and then by their suits.
function boardOrder(board) {
  const descending = cardsIn(board).map(([rank]) => (RANKS.length - RANKS.indexOf(rank)).toString(16)).sort().reverse();
  return descending.join("") + board;
}
