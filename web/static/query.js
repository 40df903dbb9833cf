// Puts Yasgui's editor in place of the plain form, and fetches the answer without leaving the page.
// The server draws the answer: Yasgui's own view of results has no labels, and speaks only English.

const form = document.getElementById("query-form");
const answer = document.getElementById("answer");
const share = document.getElementById("share");
const questionForm = document.getElementById("question-form");
const prefixes = JSON.parse(form.dataset.prefixes);
const link = new URL(form.action);
let running = new AbortController();

// The other completers ask outside hosts.
Yasgui.Yasqe.defaults.autocompleters = ["variables"];

const editor = new Yasgui.Yasqe(document.getElementById("editor"), {
  value: form.elements.query.value,
  persistenceId: null,
  showQueryButton: false,
  createShareableLink: null,
  consumeShareLink: null,
  // It grows with its text, since a pane that scrolls by itself is hard to use by keyboard.
  editorHeight: "auto",
  viewportMargin: Infinity,
  resizeable: false,
  lineWrapping: true,
  // Tab moves on, as it does in any form.
  extraKeys: { Tab: false, "Shift-Tab": false, "Ctrl-Enter": run, "Cmd-Enter": run },
});

function linkToQuery() {
  link.search = new URLSearchParams({ query: editor.getValue() });
  share.firstElementChild.textContent = link.href;
}

// A question's page in the other language gets what has been typed, whether or not it has been run.
function keepWorkInLanguageLinks(address) {
  for (const other of document.querySelectorAll(".utilities a[hreflang]")) {
    const kept = new URL(address);
    kept.searchParams.set("lang", other.hreflang);
    other.href = kept;
  }
}

// The endpoint knows these prefixes, but the editor marks any that the text does not declare.
function declarePrefixes() {
  for (const [name, iri] of Object.entries(prefixes)) {
    const isIn = (pattern) => new RegExp(pattern, "i").test(editor.getValue());
    if (isIn(`[\\s^/|(]${name}:\\w`) && !isIn(`PREFIX\\s*${name}:`)) editor.addPrefixes({ [name]: iri });
  }
}

function notice(text) {
  return Object.assign(document.createElement("p"), { className: "notice error", textContent: text });
}

async function fetchAnswer(signal) {
  const body = new URLSearchParams({ query: editor.getValue(), format: "table" });
  const address = `${form.action}?lang=${document.documentElement.lang}`;
  const response = await fetch(address, { method: "POST", body, signal });
  const page = new DOMParser().parseFromString(await response.text(), "text/html");
  const drawn = page.getElementById("answer");
  return drawn ? [...drawn.childNodes] : [notice(page.querySelector("h1")?.textContent ?? form.dataset.unanswered)];
}

async function run() {
  // An edited query is no longer the form's question, so it is answered on a page of its own.
  if (questionForm) return location.assign(link);
  running.abort();
  const { signal } = (running = new AbortController());
  form.ariaBusy = "true";
  history.replaceState(null, "", link);
  const parts = await fetchAnswer(signal).catch(() => [notice(form.dataset.unanswered)]);
  if (signal.aborted) return;
  answer.replaceChildren(...parts);
  form.ariaBusy = "false";
  answer.firstElementChild?.scrollIntoView({ block: "nearest" });
}

// The editor's own tooltips are in English, so linked.css hides them in any other language.
form.addEventListener("mouseover", (event) => {
  const mark = event.target.closest(".parseErrorIcon");
  if (mark && document.documentElement.lang !== "en") mark.title = form.dataset.invalid;
});
form.addEventListener("submit", (event) => {
  form.elements.query.value = editor.getValue();
  if (event.submitter?.name === "lang") return;
  event.preventDefault();
  run();
});
editor.getInputField().setAttribute("aria-label", form.elements.query.labels[0].textContent);
editor.on("change", linkToQuery);
editor.on("inputRead", declarePrefixes);

for (const part of form.querySelectorAll(".plain-only")) part.hidden = true;
form.elements.query.required = false;
share.hidden = false;
declarePrefixes();
linkToQuery();
editor.on("change", () => keepWorkInLanguageLinks(link));
questionForm?.addEventListener("input", () => {
  keepWorkInLanguageLinks(new URL(`?${new URLSearchParams(new FormData(questionForm))}`, questionForm.action));
});
if ("run" in form.dataset) run();
