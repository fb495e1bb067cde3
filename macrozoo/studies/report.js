// Sorting and folding of the report's tables. Without this script every row shows, in the study's own order.
"use strict";

document.documentElement.classList.add("scripted");

const alphabet = new Intl.Collator(document.documentElement.lang, { numeric: true });

// Return what each row sorts by, or null for a blank. Numbers and dates come with the ranks of their true values.
function keysOf(heading, rows) {
  if (heading.dataset.ranks !== undefined) {
    return heading.dataset.ranks.split(",").map((rank) => (rank === "" ? null : Number(rank)));
  }
  return rows.map((row) => row.cells[heading.cellIndex].textContent || null);
}

// Return the rows' places in the order of their keys. Blanks come last in either direction.
function orderOf(keys, direction) {
  const places = keys.map((_, place) => place);
  if (direction === null) return places;
  const sign = direction === "ascending" ? 1 : -1;
  const compare = (a, b) => (typeof a === "number" ? a - b : alphabet.compare(a, b));
  const filled = places.filter((place) => keys[place] !== null);
  const blank = places.filter((place) => keys[place] === null);
  return filled.sort((a, b) => sign * compare(keys[a], keys[b])).concat(blank);
}

// A third click brings back the study's own order.
function nextDirection(heading) {
  const current = heading.getAttribute("aria-sort");
  if (current === null) return "ascending";
  return current === "ascending" ? "descending" : null;
}

// A wide table has several parts with the same rows, and they sort together.
function makeSortable(figure) {
  const parts = [...figure.querySelectorAll("tbody")].map((body) => ({ body, rows: [...body.rows] }));
  const headings = [...figure.querySelectorAll("th")];
  for (const heading of headings) {
    const button = document.createElement("button");
    button.type = "button";
    button.append(...heading.childNodes);
    heading.append(button);
    heading.addEventListener("click", () => {
      const direction = nextDirection(heading);
      const own = parts.find((part) => part.body.parentNode.contains(heading));
      const order = orderOf(keysOf(heading, own.rows), direction);
      for (const other of headings) other.removeAttribute("aria-sort");
      if (direction !== null) heading.setAttribute("aria-sort", direction);
      for (const { body, rows } of parts) {
        body.replaceChildren(); // Taking the rows out one by one is slow in a long table.
        for (const place of order) body.append(rows[place]);
      }
    });
  }
}

function makeFoldable(figure, button) {
  button.addEventListener("click", () => {
    const folded = figure.classList.toggle("folded");
    const words = button.textContent;
    button.textContent = button.dataset.other;
    button.dataset.other = words;
    button.setAttribute("aria-expanded", String(!folded));
    if (folded) button.scrollIntoView({ block: "nearest" });
  });
}

document.addEventListener("DOMContentLoaded", () => {
  for (const figure of document.querySelectorAll("figure.table")) {
    makeSortable(figure);
    const button = figure.querySelector("button.fold");
    if (button !== null) makeFoldable(figure, button);
  }
});
