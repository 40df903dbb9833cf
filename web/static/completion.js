// Completes the graph's classes and properties in the query editor, from the site's own guide.
// It offers them after a prefix's colon, and for any word on Ctrl+Space. Load it after query.js.
{
  const source = document.currentScript.dataset.terms;
  const yasqe = document.querySelector(".yasqe .CodeMirror").CodeMirror;
  const WORD_BEFORE = /(?<![?$@\p{L}\d_:-])(?:[\w-]*:[\p{L}\d_.-]*|[\p{L}\d_-]*)$/u;
  const AFTER_TYPE = /(?:(?:^|[\s;[])a|rdf:type)\s+(?:[\w-]+:[\w.-]+\s*,\s*)*$/;
  let asked;

  const fold = (text) => text.normalize("NFD").replace(/\p{M}/gu, "").toLowerCase();

  function terms() {
    // A failure is forgotten, since the graph may only have been in the middle of a change.
    return (asked ??= fetch(source)
      .then((response) => response.json())
      .then((listing) => [...listing.results])
      .catch(() => ((asked = undefined), [])));
  }

  // The word that ends at the cursor, unless that is in a comment, a string, an IRI or a PREFIX line.
  function typed() {
    const to = yasqe.getCursor();
    const line = yasqe.getLine(to.line).slice(0, to.ch);
    const code = line.replace(/"(?:[^"\\]|\\.)*"|'(?:[^'\\]|\\.)*'|<[^\s<>]*>/g, "");
    const word = line.match(WORD_BEFORE)?.[0];
    if (word === undefined || /["'#]|<\S+$|^\s*PREFIX\s+\S*$/i.test(code)) return null;
    const from = { line: to.line, ch: to.ch - word.length };
    return { word, from, to, wantsClass: AFTER_TYPE.test(line.slice(0, from.ch)) };
  }

  // Names that start with the word come first, then those that hold it, and then labels that do.
  function matches(all, { word, wantsClass }) {
    const prefix = word.slice(0, word.indexOf(":") + 1);
    const wanted = fold(word.slice(prefix.length));
    const closeness = (term) => {
      const local = fold(term.name.slice(term.name.indexOf(":") + 1));
      return [local.startsWith(wanted), local.includes(wanted), fold(term.label).includes(wanted)].indexOf(true);
    };
    return all
      .filter((term) => term.name.startsWith(prefix) && closeness(term) >= 0 && (term.is_class || !wantsClass))
      .sort((a, b) => closeness(a) - closeness(b) || a.is_class - b.is_class || b.count - a.count);
  }

  function suggestion(term) {
    return {
      text: term.name,
      className: "term-hint",
      render(item) {
        const count = term.count.toLocaleString(document.documentElement.lang);
        item.append(term.name, Object.assign(document.createElement("span"), { textContent: `${term.label} · ${count}` }));
        item.title = term.meaning;
      },
      hint(_, { from, to }) {
        yasqe.replaceRange(term.name, from, to, "complete");
        const [, prefix, local] = term.name.match(/^([\w-]+):(.*)/) ?? [];
        if (prefix) yasqe.addPrefixes({ [prefix]: term.iri.slice(0, -local.length) });
      },
    };
  }

  async function offer() {
    const all = await terms();
    yasqe.showHint({
      completeSingle: false,
      hint() {
        const place = typed();
        // Once a term is whole, Enter is for a new line.
        if (!place || all.some((term) => term.name === place.word)) return null;
        return { from: place.from, to: place.to, list: matches(all, place).map(suggestion) };
      },
    });
  }

  yasqe.on("inputRead", () => {
    if (typed()?.word.includes(":")) offer();
  });
  yasqe.addKeyMap({ "Ctrl-Space": () => void (typed() ? offer() : yasqe.autocomplete()) });
}
