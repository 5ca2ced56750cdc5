// Runs before the first paint, so that a dark cab is never lit by a white page.
(() => {
  const system = matchMedia("(prefers-color-scheme: dark)");
  let chosen = null;
  try {
    chosen = localStorage.getItem("edged-theme");
  } catch {
    // Storage is turned off, so the choice lasts as long as the page.
  }
  const night = () => (chosen ? chosen === "night" : system.matches);

  function show() {
    document.documentElement.dataset.theme = night() ? "night" : "day";
    document.getElementById("theme")?.setAttribute("aria-pressed", night());
  }

  show();
  system.addEventListener("change", show);
  addEventListener("DOMContentLoaded", () => {
    show();
    document.getElementById("theme").onclick = () => {
      chosen = night() ? "day" : "night";
      show();
      localStorage.setItem("edged-theme", chosen);
    };
  });
})();
