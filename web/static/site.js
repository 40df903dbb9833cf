// Conveniences for every page. Each page works without them.

for (const button of document.querySelectorAll("button.copy")) {
  const label = button.textContent;
  const source = button.previousElementSibling;
  button.hidden = false;
  button.addEventListener("click", async () => {
    try {
      await navigator.clipboard.writeText(source.textContent.trim());
    } catch {
      // The clipboard API is absent over plain HTTP.
      getSelection().selectAllChildren(source);
      if (!document.execCommand("copy")) return;
    }
    button.textContent = document.getElementById("announcer").textContent = button.dataset.copied;
    setTimeout(() => (button.textContent = label), 2000);
  });
}

// A thumbnail that cannot be made gives way to the file's type.
for (const image of document.querySelectorAll(".mount img")) {
  if (image.complete && !image.naturalWidth) image.remove();
  else image.addEventListener("error", () => image.remove());
}

for (const button of document.querySelectorAll("button.print")) {
  button.hidden = false;
  button.addEventListener("click", () => print());
}

// A second click would drop the first one's answer, which for these forms cannot be given again.
for (const form of document.querySelectorAll("form[data-once]")) {
  let sent = -Infinity;
  form.addEventListener("submit", (event) => {
    if (event.timeStamp - sent < 5000) event.preventDefault();
    else sent = event.timeStamp;
  });
}
