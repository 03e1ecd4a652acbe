// The page is whole without this script, which shortens its long lists and lets one search the orders.
const MORE_AT_A_TIME = 200;

for (const list of document.querySelectorAll("[data-first]")) {
  const rows = [...list.children];
  const search = list.closest("section").querySelector("input");
  const more = document.createElement("button");
  let most = Number(list.dataset.first);

  const show = (limit) => {
    const wanted = search?.value.toLowerCase().split(/\s+/).filter(Boolean) ?? [];
    let found = 0;
    for (const row of rows) {
      const text = wanted.length ? [...row.children].slice(0, 3).map((cell) => cell.textContent).join(" ") : "";
      row.hidden = !(wanted.every((word) => text.toLowerCase().includes(word)) && ++found <= limit);
    }
    more.hidden = found > 0 && found <= limit;
    more.disabled = found === 0;
    more.textContent = found ? `Show more (${(found - limit).toLocaleString("en")} left)` : "No order matches";
  };

  (list.closest(".panel") ?? list).after(more);
  more.addEventListener("click", () => show((most += MORE_AT_A_TIME)));
  addEventListener("beforeprint", () => show(Infinity));
  addEventListener("afterprint", () => show(most));
  if (search) {
    search.hidden = false;
    search.addEventListener("input", () => show(most));
  }
  show(most);
}

// A touch screen shows no tooltips.
for (const figure of document.querySelectorAll("figure")) {
  figure.querySelector(".bars").addEventListener("pointerover", (event) => {
    const bar = event.target.closest("[title]");
    if (bar) figure.querySelector("output").textContent = bar.title;
  });
}
