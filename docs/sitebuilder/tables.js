// A table that is wider than the page becomes a card for each row, so that no number is cut off.
function fitTables() {
  for (const table of document.querySelectorAll("article table")) {
    const headings = [...(table.tHead?.rows[0]?.cells ?? [])].map((cell) => cell.textContent.trim());
    if (table.tHead?.rows.length !== 1) continue; // one with nested headings scrolls instead
    for (const row of table.tBodies[0]?.rows ?? []) {
      [...row.cells].forEach((cell, column) => {
        cell.dataset.heading = headings[column] ?? "";
        cell.classList.toggle("long", cell.textContent.trim().length > 16);
        cell.classList.toggle("empty", cell.textContent.trim() === "");
      });
    }
    table.classList.remove("cards");
    table.classList.toggle("cards", table.offsetWidth > table.parentElement.clientWidth + 1);
  }
}
addEventListener("load", fitTables);
addEventListener("resize", fitTables);
addEventListener("toggle", fitTables, true); // a folded cell has no width until it opens
