// Makes each failure set a button that lights up its parts in the picture beside it.
for (const risk of document.querySelectorAll(".risk")) {
  const stage = risk.querySelector(".stage");
  const sets = risk.querySelectorAll("[data-parts]");
  if (!stage || sets.length === 0) continue;

  const buttons = [];
  const choose = (chosen) => {
    const keys = new Set(chosen ? chosen.parentNode.dataset.parts.split(" ") : []);
    for (const button of buttons) button.setAttribute("aria-pressed", button === chosen);
    for (const part of stage.querySelectorAll("[data-part]")) {
      part.classList.toggle("lit", part.dataset.part.split(" ").some((key) => keys.has(key)));
    }
    stage.classList.toggle("has-choice", chosen !== null);
  };

  for (const set of sets) {
    const button = document.createElement("button");
    button.type = "button";
    button.append(...set.childNodes);
    set.append(button);
    buttons.push(button);
    button.addEventListener("click", () => {
      choose(button.getAttribute("aria-pressed") === "true" ? null : button);
    });
    button.addEventListener("keydown", (event) => {
      if (event.key === "Escape") choose(null);
      const step = { ArrowDown: 1, ArrowUp: -1 }[event.key];
      const next = buttons[buttons.indexOf(button) + step];
      if (!next) return;
      event.preventDefault();
      next.focus();
      choose(next);
    });
  }
  choose(null);

  const hint = document.createElement("span");
  hint.className = "hint";
  hint.textContent = " Choose one to light up its parts.";
  risk.querySelector(".sets .note").append(hint);
}
