"use strict";
// Only open rows exist, so the page stays quick however far the strategy unfolds.
const data = JSON.parse(document.getElementById("tree-data").textContent);
const body = document.querySelector("#tree tbody");
const KINDS = ["verify", "correct", "deploy", "stop"];
const [VERIFY, CORRECT, STOP, NOWHERE, LEFT_OUT] = [0, 1, 3, -1, -2];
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

// The row of one node and, after a correction, that of the node which follows it.
function rowsOf(node, outcome, depth, path, spent) {
  const row = document.createElement("tr");
  const cell = add(row, "td", "", "text");
  const kind = data.kind[node];
  const [name, description, ownCost, failureCost] = data.activities[data.activity[node]] ?? [];
  const cost = ownCost + (data.setup[node] ?? 0);
  row.step = { node, depth, path, spent, cost, failureCost, open: false };
  add(cell, "span", "", "indent").style.width = 16 * depth + "px";
  if (kind === VERIFY) {
    row.toggle = add(cell, "button");
    row.toggle.setAttribute("aria-label", "Outcomes of " + name);
    row.toggle.setAttribute("aria-expanded", false);
    cell.style.cursor = "pointer";
    cell.onclick = () => setOpen(row, !row.step.open);
  } else {
    add(cell, "span", "", "spacer");
  }
  if (outcome) add(cell, "span", outcome, "outcome");
  if (node === LEFT_OUT) {
    add(cell, "i", data.value ? "continues in strategy.json" : "the policy goes on: ask jvcs next");
    return [row];
  }
  add(cell, "b", KINDS[kind] + (name === undefined ? "" : " " + name), KINDS[kind]);
  const [why, openItems] = data.remarks[data.remark[node]] ?? [];
  if (why) add(cell, "span", why, "mark");
  if (openItems && !(kind > CORRECT && why.includes("waive "))) add(cell, "small", " open: " + openItems);
  if (kind === STOP && data.unproved) add(cell, "small", " " + data.unproved);
  cell.title = description ?? "";
  const confidence = data.confidence.map((column) => exactPercent(column[node])).join(", ");
  const costs = [name === undefined ? "" : money(cost), failureCost ? money(failureCost) : ""];
  const worth = data.value ? [money(data.value[node] + 0)] : []; // a policy's steps have none
  for (const text of [percent(path), confidence, ...costs, money(spent), ...worth]) {
    add(row, "td", text);
  }
  if (kind !== CORRECT) return [row];
  return [row, ...rowsOf(data.first[node], "then", depth, path, spent + cost)];
}

function setOpen(row, open) {
  const { node, depth, path, spent, cost, failureCost } = row.step;
  row.step.open = open;
  row.toggle.setAttribute("aria-expanded", open);
  while (row.nextSibling?.step.depth > depth) row.nextSibling.remove();
  if (!open) return;
  const outcomes = [
    [data.first[node], "pass", data.chance[node], cost],
    [data.second[node], "fail", 1 - data.chance[node], cost + failureCost],
  ];
  row.after(
    ...outcomes
      .filter(([next]) => next !== NOWHERE)
      .flatMap(([next, word, p, paid]) =>
        rowsOf(next, `${word} ${percent(p)}`, depth + 1, path * p, spent + paid),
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
  body.replaceChildren(...rowsOf(data.root, "", 0, 1, 0));
}

document.getElementById("open-likely").onclick = () => openLikeliest(20);
document.getElementById("close-all").onclick = reset;
reset();
openLikeliest(7);
