// The next page comes so fast that the second half of a double click or tap would land on it.
// A browser counts clicks across pages, but not taps.
const DOUBLE_TAP = 600;  // milliseconds
let isSecondTap = false;

document.addEventListener("pointerdown", (event) => {
  const now = performance.timeOrigin + event.timeStamp;
  const isTap = event.pointerType !== "mouse";
  isSecondTap = isTap && Math.abs(now - sessionStorage.getItem("tapped")) < DOUBLE_TAP;
  if (isTap && event.target.closest("button, a")) sessionStorage.setItem("tapped", now);
});

document.addEventListener("click", (event) => {
  const isSecond = event.detail > 1 || (event.detail && isSecondTap);  // a key's detail is 0
  if (isSecond && event.target.closest("button, a")) event.preventDefault();
});

// What was typed for a step stays until that step is recorded, on whichever page.
function keepDraft(form) {
  for (const field of form.querySelectorAll(".fields input")) {
    const key = `${form.dataset.draft} ${field.name}`;
    field.value ||= sessionStorage.getItem(key) ?? "";
    field.addEventListener("input", () => sessionStorage.setItem(key, field.value));
  }
}

function filterRows(event) {
  const wanted = event.target.value.trim().toLowerCase();
  for (const row of document.querySelectorAll("[data-words]")) {
    row.hidden = !row.dataset.words.toLowerCase().includes(wanted);
  }
}

// The server renders what takes time, and each piece takes the place of the one with its id.
async function fetchPieces(address) {
  const reply = await fetch(address).catch(() => null);
  if (!reply?.ok) {
    document.getElementById("progress").innerHTML = '<p class="caution">This page is out of date. '
      + "Load it again, or if the server was restarted, open the address that it printed.</p>";
    return;
  }
  const pieces = new DOMParser().parseFromString(await reply.text(), "text/html").body;
  for (const piece of [...pieces.children]) document.getElementById(piece.id).replaceWith(piece);
}

function watch(address) {
  let timer = setTimeout(refresh, 500);  // a page that is left at once needs no estimate
  window.addEventListener("focus", refresh);

  async function refresh() {
    await fetchPieces(address);
    clearTimeout(timer);
    if (document.querySelector("[data-reload]")) {
      sessionStorage.setItem("tapped", Date.now());  // a tap that is on its way meant this page
      location.reload();
    } else timer = setTimeout(refresh, document.querySelector("[data-busy]") ? 1000 : 30000);
  }
}

document.addEventListener("DOMContentLoaded", () => {
  const form = document.getElementById("step"), value = document.getElementById("value");
  if (form) keepDraft(form);
  if (value?.dataset.from) watch(value.dataset.from);
  const why = document.getElementById("why");
  why?.addEventListener("toggle", () => fetchPieces(why.dataset.answer), {once: true});
  document.getElementById("filter")?.addEventListener("input", filterRows);
});
