// The next page comes so fast that the second half of a double click would land on it.
document.addEventListener("click", (event) => {
  if (event.detail > 1 && event.target.closest("button")) event.preventDefault();
});

document.getElementById("filter")?.addEventListener("input", (event) => {
  const wanted = event.target.value.trim().toLowerCase();
  for (const row of document.querySelectorAll("[data-words]")) {
    row.hidden = !row.dataset.words.toLowerCase().includes(wanted);
  }
});

// The server renders what takes time, and each piece takes the place of the one with its id.
const address = document.getElementById("value")?.dataset.from;
let timer;

async function refresh() {
  const progress = document.getElementById("progress");
  const reply = await fetch(address).catch(() => null);
  const text = await reply?.text();
  clearTimeout(timer);
  if (!reply?.ok) {
    progress.innerHTML = '<p class="caution">This page is out of date. Load it again, or if the '
      + "server was restarted, open the address that it printed.</p>";
    return;
  }
  const pieces = new DOMParser().parseFromString(text, "text/html").body;
  for (const piece of [...pieces.children]) document.getElementById(piece.id).replaceWith(piece);
  if (document.querySelector("[data-busy]")) timer = setTimeout(refresh, 1000);
}

if (address) {
  timer = setTimeout(refresh, 500);  // a page that is left at once needs no estimate
  window.addEventListener("focus", refresh);
}
