// Puts Yasgui's editor and its view of results in place of the plain form.
// Its tabs are left out: they bring a choice of endpoints, and keep answers in the browser.

const form = document.getElementById("query-form");
const share = document.getElementById("share");
const prefixes = JSON.parse(form.dataset.prefixes);
const things = ["unit", "package", "file", "agent", "subject", "place"].map((kind) => [kind, `${form.dataset.base}/${kind}/`]);
const endpoint = new URL(form.action);

// The other completers ask outside hosts.
Yasgui.Yasqe.defaults.autocompleters = ["variables"];

const editor = new Yasgui.Yasqe(document.getElementById("editor"), {
  value: form.elements.query.value,
  requestConfig: { endpoint: endpoint.href, method: "POST" },
  persistenceId: null,
  showQueryButton: false,
  createShareableLink: null,
  consumeShareLink: null,
  editorHeight: "22rem",
  // Tab moves on, as it does in any form.
  extraKeys: { Tab: false, "Shift-Tab": false },
});
const answer = new Yasgui.Yasr(document.getElementById("answer"), {
  persistenceId: null,
  prefixes: () => ({ ...Object.fromEntries(things), ...prefixes, ...editor.getPrefixesFromQuery() }),
  plugins: { table: { dynamicConfig: { compact: true } } },
});

function linkToQuery() {
  endpoint.search = new URLSearchParams({ query: editor.getValue() });
  share.firstElementChild.textContent = endpoint.href;
}

// The endpoint knows these prefixes, but the editor marks any that the text does not declare.
function declarePrefixes() {
  for (const [name, iri] of Object.entries(prefixes)) {
    const isIn = (pattern) => new RegExp(pattern, "i").test(editor.getValue());
    if (isIn(`[\\s^/|(]${name}:\\w`) && !isIn(`PREFIX\\s*${name}:`)) editor.addPrefixes({ [name]: iri });
  }
}

editor.getInputField().setAttribute("aria-label", form.elements.query.labels[0].textContent);
editor.on("change", linkToQuery);
editor.on("inputRead", declarePrefixes);
editor.on("query", () => {
  form.ariaBusy = "true";
  history.replaceState(null, "", endpoint);
});
editor.on("queryResponse", (_, response, duration) => {
  form.ariaBusy = "false";
  answer.setResponse(response, duration);
});
answer.on("drawn", () => {
  const rowsAPage = answer.rootEl.querySelector(".tableSizer");
  if (rowsAPage) rowsAPage.ariaLabel = rowsAPage.previousSibling.textContent;
});
form.addEventListener("submit", (event) => {
  event.preventDefault();
  // A refusal is shown among the results.
  editor.query().catch(() => {});
});

for (const part of form.querySelectorAll(".plain-only")) part.hidden = true;
form.elements.query.required = false;
share.hidden = false;
declarePrefixes();
linkToQuery();
if ("run" in form.dataset) form.requestSubmit();
