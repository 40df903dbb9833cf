// How titles, values and fields are set. All take plain strings, which are never read as markup.

#let muted = luma(80)
#let hairline = 0.3pt + luma(190)
#let alarm = rgb("#8c1d18")

// Compiled once: doing so for each entry would take longer than setting it.
#let last-word = regex("[\s,;:.]+\S{0,15}$")
#let blank-line = regex("\n\s*\n")
#let unbroken = regex("[^\s\p{Han}\p{Hiragana}\p{Katakana}\p{Thai}]{7,}")
#let (short-piece, long-piece) = ("7", "18").map(most => {
  regex("(?:[^[:punct:]]\p{M}*){1," + most + "}[[:punct:]]?|[[:punct:]]")
})

// A text on one line, cut at a word where there is one.
#let shortened(string, most) = {
  let string = string.replace("\n", " ")
  if string.len() <= most { return string }
  let letters = string.clusters()
  if letters.len() <= most { return string }
  letters.slice(0, most).join().replace(last-word, "") + "…"
}

// Typst lets a word that is wider than its column run off the page. An empty box is a place to
// break that adds no character. Scripts without spaces have their own rules, and are left alone.
#let wrapped(string, most: 36) = {
  if string.len() <= most { return string }
  let piece = if most > 24 { long-piece } else { short-piece }
  let done = 0
  for run in string.matches(unbroken) {
    if run.text.len() <= most or run.text.clusters().len() <= most { continue }
    string.slice(done, run.start)
    run.text.matches(piece).map(each => each.text).intersperse(box()).sum()
    done = run.end
  }
  string.slice(done)
}

// Gives content the language and direction of a `Text`.
#let spoken(source, body) = {
  set text(lang: source.language) if source.language != ""
  set text(dir: if source.is_rtl { rtl } else { ltr }) if source.is_rtl or source.language != ""
  body
}

// For a right-to-left text within a line of ours. Outside a box it would reverse the dates after
// it, and Typst would add controls that spoil it for copying.
#let isolated(source, body) = if source.is_rtl { box(text(dir: rtl, body)) } else { body }

#let badge(mark) = if mark != "" {
  " "
  box(
    stroke: 0.5pt + alarm,
    inset: (x: 2.5pt),
    outset: (y: 2pt),
    text(size: 7.5pt, weight: "semibold", fill: alarm, dir: ltr, mark),
  )
}

// A value's paragraphs. `opening` runs into the first of them.
#let paragraphs(value, opening: none) = {
  let parts = value.body.text.split(blank-line)
  let shown = parts.map(wrapped)
  if value.link != "" and value.link == value.body.text {
    shown = (link(value.link, shown.first()),)
  }
  shown = shown.map(part => spoken(value.body, part))
  if value.label != "" {
    shown.first() = [#text(weight: "semibold", wrapped(value.label)) #shown.first()]
  }
  if value.link not in ("", value.body.text) {
    shown.last() += text(fill: muted)[ #link(value.link, wrapped(value.link))]
  }
  if value.details != "" { shown.last() += text(0.9em, muted)[ (#wrapped(value.details))] }
  shown.last() += badge(value.mark)
  if opening != none { shown.first() = opening + shown.first() }
  shown
}

#let is-brief(value) = (
  value.body.text.len() < 120
    and value.passages == ()
    and (value.label + value.details + value.link).len() < 400
    and "\n" not in value.body.text + value.label + value.details
)

// A right-to-left value starts at the right margin.
#let set-prose(value, opening: none) = for part in paragraphs(value, opening: opening) {
  if value.body.is_rtl { text(dir: rtl, par(part)) } else { par(part) }
}

// Columns that do not fit go on in another table below, which repeats the first one.
#let set-table(source) = layout(room => {
  let count = calc.max(..(source.head + source.body).map(array.len))
  let fitting = calc.max(2, calc.floor(room.width / 17mm))
  let bands = if count <= fitting { (range(count),) } else {
    range(1, count).chunks(fitting - 1).map(band => (0, ..band))
  }
  for band in bands {
    let letters = calc.max(7, calc.floor((room.width / band.len() - 2mm) / 2.2mm))
    let cells(rows) = rows.map(row => band.map(at => row.at(at, default: ""))).flatten()
    let head = cells(source.head)
    let heads = head.map(cell => text(weight: "semibold", wrapped(cell, most: letters)))
    // A head that filled each page would leave no room for the rows.
    let is-short = source.head.len() < 4 and head.all(cell => cell.len() < 100)
    table(
      columns: band.len(),
      stroke: hairline,
      inset: (x: 1mm, y: 1.3mm),
      ..if head != () { (table.header(repeat: is-short, ..heads),) },
      ..cells(source.body).map(cell => wrapped(cell, most: letters)),
    )
  }
})

// With tables, all that is said about a value comes first, so that a mark is not pages away.
#let set-value(value, opening: none) = {
  if value.passages == () { return set-prose(value, opening: opening) }
  let saying(words) = (..value, body: (..value.body, text: words))
  if opening != none or value.label + value.details + value.link + value.mark != "" {
    block(sticky: true, set-prose(saying(""), opening: opening))
  }
  for each in value.passages {
    if type(each) == str {
      set-prose((..saying(each), label: "", details: "", link: "", mark: ""))
    } else { spoken(value.body, set-table(each)) }
  }
}

// A field of an entry: its label runs in, and brief values share a paragraph.
#let run-in(field) = {
  let opening = text(fill: muted, style: "italic", wrapped(field.label) + ": ")
  if field.values.all(is-brief) {
    let values = field.values.map(value => isolated(value.body, paragraphs(value).first()))
    par(opening + values.join("; "))
  } else {
    let (first, ..rest) = field.values
    if first.body.is_rtl {
      block(sticky: true, opening)
      set-value(first)
    } else { set-value(first, opening: opening) }
    for value in rest { set-value(value) }
  }
}

// A field of the top unit: its label stands in the margin.
#let side-by-side(field) = block(
  above: 0.95em,
  below: 0.95em,
  breakable: not (field.values.len() < 5 and field.values.all(is-brief)),
  grid(
    columns: (38mm, 1fr),
    column-gutter: 5mm,
    text(fill: muted, style: "italic", wrapped(field.label, most: 20)),
    {
      set par(spacing: if field.values.all(is-brief) { 0.6em } else { 0.95em })
      for value in field.values {
        // A note's label, or that of a list, is a heading here.
        if value.label != "" and (field.values.len() > 1 or not is-brief(value)) {
          let label = text(weight: "semibold", wrapped(value.label))
          block(sticky: true, above: 0.95em, below: 0.6em, label)
          value.label = ""
        }
        set-value(value)
      }
      if field.origin != "" { par(text(0.85em, muted, wrapped(shortened(field.origin, 150)))) }
    },
  ),
)
