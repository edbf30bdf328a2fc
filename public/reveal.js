// On a phone a demo's output is often below the screen, and Run would seem to do nothing.
const ENOUGH_PX = 260;
const MARGIN_PX = 16;
let waiting;

document.addEventListener("submit", ({ target }) => waiting = target.closest(".bench"), true);

document.addEventListener("htmx:after:swap", () => {
  const output = waiting?.querySelector(".report, .output > [role=alert]") ??
    waiting?.querySelector(".output");
  waiting = undefined;
  if (!output) return;
  const { top, height } = output.getBoundingClientRect();
  if (top + Math.min(height, ENOUGH_PX) <= innerHeight) return;
  const calm = matchMedia("(prefers-reduced-motion: reduce)").matches;
  const hidden = top + Math.min(height, innerHeight * 0.7) - innerHeight;
  scrollBy({ top: hidden + MARGIN_PX, behavior: calm ? "instant" : "smooth" });
});
