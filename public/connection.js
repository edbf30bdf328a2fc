// A request that got no answer has no reply to swap in, so the page itself must say so.
const notice = () => document.getElementById("connection");

for (const lost of ["htmx:error", "htmx:sse:error"]) {
  document.addEventListener(lost, () => notice().hidden = false);
}
for (const back of ["htmx:before:response", "htmx:after:swap"]) {
  document.addEventListener(back, () => notice().hidden = true);
}
