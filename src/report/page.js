"use strict";

// A cell sorts by the number that it shows, or else by its text.
function sortKey(cell) {
  const text = cell.textContent.trim();
  const number = parseFloat(text.replace("≥", "").replace("∞", "Infinity"));
  return cell.classList.contains("right") && !Number.isNaN(number) ? number : text;
}

function sortBy(heading) {
  const body = heading.closest("table").tBodies[0];
  const sign = heading.getAttribute("aria-sort") === "ascending" ? -1 : 1;
  const collator = new Intl.Collator(undefined, { numeric: true });
  const keyed = [...body.rows].map((row) => ({ row, key: sortKey(row.cells[heading.cellIndex]) }));
  keyed.sort(({ key: one }, { key: other }) => {
    // Empty cells come last in either direction.
    if (one === "" || other === "") return (one === "") - (other === "");
    if (typeof one === "number" && typeof other === "number") return sign * ((one > other) - (one < other));
    return sign * collator.compare(String(one), String(other));
  });
  for (const { row } of keyed) body.append(row);
  for (const other of heading.parentElement.cells) other.removeAttribute("aria-sort");
  heading.setAttribute("aria-sort", sign > 0 ? "ascending" : "descending");
}

function makeSortable(root) {
  for (const heading of root.querySelectorAll("table.sortable th")) {
    const button = document.createElement("button");
    button.textContent = heading.textContent;
    heading.replaceChildren(button);
    heading.addEventListener("click", () => sortBy(heading));
  }
}

// A long page holds each section as text, which the browser need not read until the section is opened.
function unpack(section) {
  const packed = section.querySelector(":scope > noscript");
  if (!packed) return;
  packed.outerHTML = packed.textContent;
  makeSortable(section);
}

function openSection(hash) {
  const section = document.getElementById(hash.slice(1));
  if (section?.matches("details")) section.open = true;
}

makeSortable(document);
document.addEventListener("toggle", (event) => unpack(event.target), true);
document.addEventListener("click", (event) => openSection(event.target.closest("a")?.hash ?? ""));
addEventListener("hashchange", () => openSection(location.hash));
openSection(location.hash);
