"use strict";

// A query stays in view if its summary has every word typed.
const search = document.getElementById("search");
const queries = [...document.querySelectorAll(".query")];
search?.addEventListener("input", () => {
  const words = search.value.toLowerCase().split(/\s+/);
  for (const query of queries) {
    const summary = query.firstElementChild.textContent.toLowerCase();
    query.hidden = !words.every((word) => summary.includes(word));
  }
  const shown = queries.filter((query) => !query.hidden).length;
  document.querySelector("output").textContent = `${shown} of ${queries.length} queries`;
});

// A heading sorts its table: figures largest first, names from A, and the other way when pressed again.
for (const heading of document.querySelectorAll("th")) {
  heading.addEventListener("click", () => {
    const column = heading.cellIndex;
    const ascending = heading.ariaSort ? heading.ariaSort === "descending" : column === 0;
    for (const other of heading.parentElement.cells) other.ariaSort = null;
    heading.ariaSort = ascending ? "ascending" : "descending";
    const text = (row) => row.cells[column].textContent;
    const number = (row) => (isNaN(text(row)) ? -Number.MAX_VALUE : Number(text(row)));
    const order = (a, b) => (column === 0 ? text(a).localeCompare(text(b)) : number(a) - number(b));
    const body = heading.closest("table").tBodies[0];
    body.append(...[...body.rows].sort((a, b) => (ascending ? order(a, b) : order(b, a))));
  });
}
