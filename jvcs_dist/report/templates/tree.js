"use strict";
// Only open rows exist, so the page stays quick however far the strategy unfolds.
const data = JSON.parse(document.getElementById("tree-data").textContent);
const body = document.querySelector("#tree tbody");
const KINDS = ["verify", "correct", "deploy", "stop"];
const [VERIFY, CORRECT, STOP, NOWHERE, LEFT_OUT] = [0, 1, 3, -1, -2];
const DEEPEST = 10; // levels of indentation
const digits = { minimumFractionDigits: data.decimals, maximumFractionDigits: data.decimals };
const money = new Intl.NumberFormat("en", digits).format;
// Confidences arrive rounded to the digits that tell them from their thresholds.
const allDigits = { style: "percent", minimumFractionDigits: 1, maximumFractionDigits: 14 };
const exactPercent = new Intl.NumberFormat("en", allDigits).format;

function percent(p) {
  if (p < 0.0005 && p > 0) return "<0.1%";
  return p >= 0.9995 && p < 1 ? ">99.9%" : (100 * p).toFixed(1) + "%";
}

function add(parent, tag, text = "", className = "") {
  const element = parent.appendChild(document.createElement(tag));
  element.textContent = text;
  element.className = className;
  return element;
}

// The row of one node and, after a correction, that of the node which follows it. `place` has
// its depth in the tree, its indentation, the chance of its path and what was spent on the way.
function rowsOf(node, outcome, place) {
  const row = document.createElement("tr");
  const cell = add(row, "td", "", "text");
  const kind = data.kind[node];
  const [name, description, ownCost, failureCost] = data.activities[data.activity[node]] ?? [];
  const cost = (ownCost ?? 0) + (data.extra[node] ?? 0);
  row.step = { ...place, node, cost, failureCost, open: false };
  cell.style.setProperty("--depth", Math.min(place.indent, DEEPEST));
  if (kind === VERIFY) {
    row.toggle = add(cell, "button");
    row.toggle.setAttribute("aria-label", "Outcomes of " + name);
    row.toggle.setAttribute("aria-expanded", false);
    cell.style.cursor = "pointer";
    cell.onclick = () => setOpen(row, !row.step.open);
  }
  if (outcome) add(cell, "span", outcome, "outcome");
  if (node === LEFT_OUT) {
    add(cell, "i", "the plan goes on: ask jvcs next");
    return [row];
  }
  add(cell, "b", KINDS[kind] + (name === undefined ? "" : " " + name), KINDS[kind]);
  const [why, openItems] = data.remarks[data.remark[node]] ?? [];
  if (why) add(cell, "span", why, "mark");
  const isNews = kind > CORRECT ? !why?.includes("waive ") : place.depth === 0;
  if (openItems && isNews) add(cell, "small", " open: " + openItems);
  if (kind === STOP && data.unproved) add(cell, "small", " " + data.unproved);
  cell.title = description ?? "";
  add(row, "td", percent(place.path));
  const confidence = add(row, "td", exactPercent(data.confidence[node]));
  if (data.targets.length > 1) add(confidence, "small", data.targets[data.weakest[node]]);
  const costs = [name === undefined && !cost ? "" : money(cost), failureCost ? money(failureCost) : ""];
  const worth = data.value ? [money(data.value[node] + 0)] : [];
  for (const text of [...costs, money(place.spent), ...worth]) add(row, "td", text);
  if (kind !== CORRECT) return [row];
  return [row, ...rowsOf(data.first[node], "then", { ...place, spent: place.spent + cost })];
}

function setOpen(row, open) {
  const { node, depth, indent, path, spent, cost, failureCost } = row.step;
  row.step.open = open;
  row.toggle.setAttribute("aria-expanded", open);
  while (row.nextSibling?.step.depth > depth) row.nextSibling.remove();
  if (!open) return;
  const outcomes = [
    [data.first[node], "pass", data.chance[node], cost],
    [data.second[node], "fail", 1 - data.chance[node], cost + failureCost],
  ]
    .filter(([next]) => next !== NOWHERE)
    .sort((a, b) => a[2] - b[2]);
  row.after(
    ...outcomes.flatMap(([next, word, p, paid], number) =>
      rowsOf(next, `${word} ${percent(p)}`, {
        depth: depth + 1,
        indent: indent + (number < outcomes.length - 1),
        path: path * p,
        spent: spent + paid,
      }),
    ),
  );
}

function openLikeliest(count) {
  for (let opened = 0; opened < count; opened++) {
    const closed = [...body.rows].filter(
      (row) => row.toggle && !row.step.open && data.first[row.step.node] !== LEFT_OUT,
    );
    if (!closed.length) return;
    setOpen(closed.reduce((a, b) => (b.step.path > a.step.path ? b : a)), true);
  }
}

function reset() {
  body.replaceChildren(...rowsOf(data.root, "", { depth: 0, indent: 0, path: 1, spent: 0 }));
}

document.getElementById("open-likely").onclick = () => openLikeliest(20);
document.getElementById("close-all").onclick = reset;
reset();
openLikeliest(7);
