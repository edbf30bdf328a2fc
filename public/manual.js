// The list of pages scrolls by itself, and starts with the current one in sight.
const current = document.querySelector(".chapters .unfolded [aria-current]");
const list = current?.closest(".chapters");
if (list) list.scrollTop = current.offsetTop - list.clientHeight / 2;

// "/" goes to the search box, the arrows move through its hits, and Escape puts them away.
document.addEventListener("keydown", (event) => {
  const stops = [...document.querySelectorAll(".search :is(input, a)")];
  if (stops.length === 0 || event.ctrlKey || event.metaKey || event.altKey) return;
  const at = stops.indexOf(event.target);
  if (at >= 0 && event.key === "Escape") document.getElementById("found").replaceChildren();
  const moves = at < 0 ? { "/": 0 } : { ArrowDown: at + 1, ArrowUp: at - 1, Escape: 0 };
  const next = stops[moves[event.key]];
  if (!next || next === event.target) return;
  event.preventDefault();
  next.focus();
});

// A hit on the page that is already open loads nothing, so the hits would stay over it.
addEventListener("hashchange", () => document.getElementById("found")?.replaceChildren());
