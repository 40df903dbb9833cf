// Offers titles and names under a search box or a question's field as one types. Each form works
// the same without it.
"use strict";

{
  const { suggest, label } = document.currentScript.dataset;
  const PAUSE_MS = 120;

  let lists = 0;

  function complete(box, source, choose) {
    const list = document.createElement("div");
    let options = [], active = -1, timer, request;

    Object.assign(list, { id: `completions-${lists++}`, className: "completions", hidden: true });
    list.setAttribute("role", "listbox");
    list.setAttribute("aria-label", label);
    box.autocomplete = "off";
    box.setAttribute("aria-autocomplete", "list");
    box.setAttribute("aria-controls", list.id);
    box.after(list);

    function activate(place) {
      active = place;
      [...list.children].forEach((item, each) => item.setAttribute("aria-selected", each === place));
      if (place < 0) box.removeAttribute("aria-activedescendant");
      else box.setAttribute("aria-activedescendant", list.children[place].id);
    }

    function show(found) {
      options = found;
      list.replaceChildren(...found.map((each, place) => {
        const item = document.createElement("div");
        Object.assign(item, { id: `${list.id}-${place}`, textContent: each.label, dir: "auto" });
        if (each.kind) item.dataset.kind = each.kind;
        if (each.detail) item.append(" ", Object.assign(document.createElement("small"), { textContent: each.detail }));
        item.setAttribute("role", "option");
        item.addEventListener("click", () => pick(each));
        return item;
      }));
      list.hidden = !found.length;
      activate(-1);
    }

    function cancel() {
      clearTimeout(timer);
      request?.abort();
    }

    function close() {
      cancel();
      show([]);
    }

    function pick(option) {
      close();
      choose(option);
    }

    async function ask() {
      request = new AbortController();
      const address = `${source}?${new URLSearchParams({ q: box.value, format: "json" })}`;
      try {
        const answer = await fetch(address, { signal: request.signal });
        show(answer.ok ? (await answer.json()).results : []);
      } catch (error) {
        if (error.name !== "AbortError") show([]);
      }
    }

    box.addEventListener("input", () => {
      cancel();
      activate(-1);
      timer = setTimeout(ask, PAUSE_MS);
    });
    box.addEventListener("keydown", (event) => {
      if (list.hidden || event.isComposing) return;
      const step = { ArrowDown: 1, ArrowUp: -1 }[event.key];
      // The box itself is one of the stops, at -1.
      const stops = options.length + 1;
      if (step) activate(((active + 1 + step + stops) % stops) - 1);
      else if (event.key === "Escape") close();
      else if (event.key === "Enter" && active >= 0) pick(options[active]);
      else return;
      event.preventDefault();
    });
    box.addEventListener("blur", close);
    if (source !== suggest) box.addEventListener("focus", () => (box.value ? box.select() : ask()));
    // Keeps the focus in the box, so that the list is still there for the click.
    list.addEventListener("mousedown", (event) => event.preventDefault());
  }

  // Suggestions come from the whole catalogue, so they would mislead in a search within one unit.
  for (const box of document.querySelectorAll("form.search-box:not(:has([name=unit])) input[name=q]")) {
    complete(box, suggest, (option) => location.assign(option.url));
  }

  // The hidden field tells namesakes apart.
  for (const box of document.querySelectorAll("input[data-choices]")) {
    const picked = box.parentElement.querySelector("[type=hidden]");
    const about = box.parentElement.querySelector(".about");
    const note = ({ id, detail }) => ([picked.value, about.textContent] = [id, detail]);
    box.addEventListener("input", () => note({ id: "", detail: "" }));
    complete(box, box.dataset.choices, (option) => {
      box.value = option.label;
      note(option);
      box.form.dispatchEvent(new Event("input"));
    });
  }
}
