// Opens the side tree a branch at a time. Without this, its links lead to the same units.

const tree = document.getElementById("tree");

function showHandles() {
  for (const button of tree.querySelectorAll("button")) button.hidden = false;
}

async function fetchBranch(control) {
  const response = await fetch(control.dataset.source, { headers: { Accept: "text/html" } });
  if (!response.ok) throw new Error(response.statusText);
  return new DOMParser().parseFromString(await response.text(), "text/html").querySelector("ul");
}

async function toggle(button) {
  const item = button.closest("li");
  const opening = button.getAttribute("aria-expanded") === "false";
  const list = item.querySelector("ul") ?? item.appendChild(await fetchBranch(button));
  list.hidden = !opening;
  button.setAttribute("aria-expanded", opening);
}

async function extend(link) {
  const item = link.closest("li");
  const list = await fetchBranch(link);
  // The link that leads back to the units already shown.
  list.querySelector(`.more[data-step="${-item.dataset.step}"]`)?.remove();
  const units = [...list.querySelectorAll(".node a")];
  item.replaceWith(...list.children);
  units.at(item.dataset.step > 0 ? 0 : -1)?.focus();
}

tree.addEventListener("click", async (event) => {
  const control = event.target.closest("[data-source]");
  if (!control || event.ctrlKey || event.metaKey) return;
  event.preventDefault();
  if (control.ariaBusy) return;
  control.ariaBusy = "true";
  try {
    await (control.href ? extend(control) : toggle(control));
    showHandles();
  } catch {
    location.href = control.closest("li").querySelector("a").href;
  }
  control.ariaBusy = null;
});

showHandles();
const current = tree.querySelector("[aria-current]");
if (current) tree.scrollTop = current.offsetTop - tree.clientHeight / 2;
