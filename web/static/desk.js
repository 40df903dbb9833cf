// The desk's pages: follows work that is under way, and stops an upload that is too large.

const PAUSE_MILLISECONDS = 1500;

// Loading the page again would lose it.
let hasTypedText = false;
document.addEventListener("input", (event) => (hasTypedText ||= event.target.matches("textarea")));

// Keeps what is marked `data-watch` up to date, and loads the page again once any of it has ended.
async function refreshWatched() {
  const answer = await fetch(location.href, { headers: { Accept: "text/html" } });
  if (answer.status >= 500) return;
  const page = new DOMParser().parseFromString(await answer.text(), "text/html");
  for (const element of document.querySelectorAll("[data-watch]")) {
    const fresh = page.getElementById(element.id);
    if (!fresh?.hasAttribute("data-watch")) {
      element.removeAttribute("data-watch");
      return hasTypedText || location.reload();
    }
    if (fresh.innerHTML !== element.innerHTML) element.replaceChildren(...fresh.childNodes);
  }
}

async function watch() {
  while (document.querySelector("[data-watch]")) {
    await new Promise((resolve) => setTimeout(resolve, PAUSE_MILLISECONDS));
    // A server that is restarting answers again soon.
    if (!document.hidden) await refreshWatched().catch(() => {});
  }
}

// The server would cut such a file off unread, with no page to say why.
for (const input of document.querySelectorAll("input[data-most-bytes]")) {
  input.addEventListener("change", () => {
    const isTooLarge = input.files[0]?.size > Number(input.dataset.mostBytes);
    input.setCustomValidity(isTooLarge ? input.dataset.tooLarge : "");
    if (isTooLarge) input.reportValidity();
  });
}

watch();
