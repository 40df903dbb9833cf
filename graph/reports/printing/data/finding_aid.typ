// Sets a finding aid. ../document.py says what the data holds.
#import "fonts.typ": absent, families
#import "parts.typ": *

#let (language, words, cover, areas, citation, entries) = json(bytes(sys.inputs.document))
#let lacks-fonts = sys.inputs.missing != ""

// Below this depth, entries are indented no further and get no bookmark.
#let deepest = 8
#let step = 3.5mm

#set document(
  title: shortened(cover.title.text, 200),
  author: if cover.archive == "" { () } else { cover.archive },
  description: words.finding_aid + ". " + cover.state,
)
#set text(font: families, size: 10.5pt, lang: language.slice(0, 2), hyphenate: false)
#set par(leading: 0.6em, spacing: 0.95em)
#set page(paper: "a4", margin: (left: 24mm, right: 20mm, top: 31mm, bottom: 24mm))

// The title page

#let notice(body) = block(width: 100%, stroke: 0.8pt + alarm, inset: 9pt, text(fill: alarm, body))

#page(margin: (x: 30mm, top: 32mm, bottom: 26mm), {
  set align(center)
  // A font's first box takes the font's own entry for extraction, which PDFium ignores. Later ones
  // carry their text with them, so the first is spent here, unseen.
  if lacks-fonts {
    place(pdf.artifact(for weight in ("regular", "semibold") {
      for style in ("normal", "italic") { text(1pt, white, weight: weight, style: style, absent) }
    }))
  }
  text(15pt, wrapped(shortened(cover.archive, 200)))
  v(2fr)
  text(12pt, fill: muted, style: "italic", words.finding_aid)
  v(1mm)
  line(length: 22mm, stroke: 0.6pt)
  v(5mm)
  let name = shortened(cover.title.text, 400)
  let size = if name.len() < 70 { 27pt } else if name.len() < 180 { 20pt } else { 15pt }
  show title: set text(size, weight: "regular")
  show title: set par(leading: 0.5em)
  title(spoken(cover.title, wrapped(name, most: 20)))
  v(4mm)
  if cover.dates not in ("", name) { par(text(15pt, wrapped(shortened(cover.dates, 120)))) }
  v(3mm)
  par(text(12pt, wrapped(shortened(cover.identity, 200))))
  for each in cover.place { par(text(fill: muted, wrapped(shortened(each, 150)))) }
  v(3fr)
  for each in cover.notices { notice(each) }
  if lacks-fonts { notice(words.boxes_explained) }
  v(8mm)
  set text(9.5pt)
  par(cover.state)
  par(link(cover.address, wrapped(cover.address)))
  if cover.contact != () {
    line(length: 100%, stroke: hairline)
    for each in cover.contact { par(text(fill: muted, wrapped(each))) }
  }
})

// The inventory's columns. One that no entry fills is left out, and the others fit most entries.

#let fitting(texts, per-letter, most) = {
  let lengths = texts.map(str.len).filter(length => length > 0).sorted()
  if lengths == () { return 0mm }
  let usual = lengths.at(calc.floor(lengths.len() * 0.95))
  calc.min(calc.max(usual * per-letter, 14mm), most) + 3mm
}
#let code-width = fitting(entries.map(entry => entry.code), 1.75mm, 38mm)
#let dates-width = fitting(entries.map(entry => entry.dates), 1.55mm, 27mm)
#let box-width = fitting(entries.map(each => each.containers.join(", ", default: "")), 1.5mm, 32mm)
#let letters-in(width) = calc.max(6, calc.floor((width - 3mm) / 2mm))

#let title-width = 166mm - code-width - dates-width - box-width

// A stack takes less time than a grid, and a third of the file, but cannot go on over a page's end.
#let row(code, name, dates, containers, indent: 0mm, is-long: false) = {
  let columns = (
    (code-width, (right: 3mm), code),
    (title-width, (left: indent), name),
    (dates-width, (left: 3mm), dates),
    (box-width, (left: 3mm), containers),
  ).filter(column => column.first() > 0mm)
  let cells = columns.map(((width, inset, body)) => block(width: width, inset: inset, body))
  if is-long { grid(columns: columns.map(array.first), ..cells) } else { stack(dir: ltr, ..cells) }
}
#let column-heads = text(
  8.5pt,
  fill: muted,
  style: "italic",
  row(words.code, words.title, words.dates, words.containers),
)

// Running heads

// The part and series in force at the top of the page. Each change of them leaves a <place>.
#let present-place() = {
  let next = query(selector(<place>).after(here())).first(default: none)
  let at = if next != none { next.location().position() }
  if at != none and at.page == here().page() and at.y < 42mm { return next.value }
  query(selector(<place>).before(here())).last(default: (value: "")).value
}
#let place-mark(name) = [#metadata(name) <place>]

#let running-head(below: none) = context {
  set text(8.5pt, fill: muted)
  set block(spacing: 0.55em)
  grid(
    columns: (2fr, 3fr),
    column-gutter: 6mm,
    align: (left + bottom, right + bottom),
    spoken(cover.title, wrapped(shortened(cover.title.text, 42))), present-place(),
  )
  line(length: 100%, stroke: 0.4pt + muted)
  block(height: 2mm, below)
}

#set page(
  numbering: "1",
  header: running-head(),
  header-ascent: 2.5mm,
  foreground: if cover.warning != "" {
    place(top + center, dy: 10mm, text(9pt, alarm, weight: "semibold", cover.warning))
  },
  footer: context {
    set text(8.5pt, fill: muted)
    let origin = (shortened(cover.archive, 70), cover.state).filter(each => each != "")
    grid(
      columns: (1fr, auto),
      column-gutter: 6mm,
      origin.join(" · ") + if lacks-fonts { "\n" + words.boxes },
      text(black, counter(page).display("1 / 1", both: true)),
    )
  },
)

#let part(name, outlined: true) = {
  show heading: set text(17pt, weight: "regular")
  show heading: set block(above: 11mm, below: 5mm)
  heading(outlined: outlined, bookmarked: true, name)
  place-mark(name)
}

// The table of contents

#part(words.contents, outlined: false)
#show outline.entry: it => block(
  above: if it.level == 1 { 1.1em } else if it.level == 2 { 0.8em } else { 0.6em },
  below: 0em,
  inset: (left: (it.level - 1) * 5mm),
  breakable: false,
  link(it.element.location(), grid(
    columns: (1fr, 9mm),
    align: (left, right + bottom),
    par(hanging-indent: 5mm, {
      text(weight: if it.level == 1 { "semibold" } else { "regular" }, it.body())
      if it.level > 1 { text(9pt, muted, it.element.supplement) }
      " "
      box(width: 1fr, text(muted, repeat(".", gap: 0.35em, justify: false)))
    }),
    it.page(),
  )),
)
#outline(title: none)
#if entries.filter(entry => entry.is_in_contents).len() > 12 { pagebreak() }

// The top unit's own description

#part(words.description)
#for area in areas {
  show heading: it => block(
    above: 7mm,
    below: 3mm,
    width: 100%,
    sticky: true,
    stroke: (bottom: hairline),
    inset: (bottom: 1.6mm),
    text(11pt, weight: "semibold", it.body),
  )
  heading(level: 2, outlined: false, bookmarked: true, area.name)
  for field in area.fields { side-by-side(field) }
}

#part(words.cite)
#par(wrapped(citation))

// The inventory

// A heading's own body is its bookmark and its line in the contents. The page shows `shown`.
#let division(entry, shown) = {
  let name = shortened(entry.title.text, 140)
  if entry.code not in ("", name) and entry.code.len() <= 12 { name = entry.code + " " + name }
  if entry.mark != "" { name += " [" + entry.mark + "]" }
  show heading: _ => shown
  heading(
    level: entry.depth + 1,
    outlined: entry.is_in_contents,
    bookmarked: true,
    supplement: if entry.dates != "" { h(0.6em) + shortened(entry.dates, 40) },
    isolated(entry.title, spoken(entry.title, wrapped(name))),
  )
}

#let set-entry(entry) = {
  let indent = (calc.min(entry.depth, deepest) - 1) * step
  let is-series = entry.has_children and entry.depth == 1
  let name = wrapped(entry.title.text, most: 24) + badge(entry.mark)
  if entry.depth > deepest { name = text(8pt, muted, weight: "regular")[(#entry.depth) ] + name }
  name = spoken(entry.title, name)
  name = text(
    size: if is-series { 12pt } else { 10pt },
    weight: if entry.has_children { "semibold" } else { "regular" },
    name,
  )
  if entry.is_in_contents or (entry.has_children and entry.depth <= deepest) {
    name = division(entry, name)
  }
  let code = wrapped(entry.code, most: letters-in(code-width))
  // A code's second line may stand beside the notes, and need not push them down.
  if entry.fields.len() > 1 and entry.code.len() < 2 * letters-in(code-width) { code = place(code) }
  // A row that could be taller than the page must be able to break, or its end would be lost.
  let is-long = (
    entry.title.text.len() > 500
      or "\n" in entry.title.text
      or (entry.code, entry.dates, ..entry.containers).sum().len() > 150
  )
  block(
    above: if is-series { 7mm } else if entry.has_children { 3mm } else { 1.7mm },
    below: 1.7mm,
    inset: (top: if is-series { 2.4mm } else { 1.7mm }),
    stroke: (top: if is-series { 0.8pt } else { hairline }),
    breakable: is-long,
    sticky: not is-long and (entry.has_children or entry.fields != ()),
    row(
      code,
      name,
      wrapped(entry.dates, most: letters-in(dates-width)),
      entry.containers.map(each => wrapped(each, most: letters-in(box-width))).join(", "),
      indent: indent,
      is-long: is-long,
    ),
  )
  if entry.fields != () {
    let inset = (left: code-width + indent, right: box-width)
    block(above: 1.7mm, below: 1.7mm, width: 100%, inset: inset, {
      set par(leading: 0.5em, spacing: 0.65em)
      for field in entry.fields { run-in(field) }
    })
  }
}

#let ending = block(
  above: 5mm,
  width: 100%,
  stroke: (top: 0.8pt),
  inset: (top: 2.4mm),
  text(9pt, muted, style: "italic", words.end),
)

#if entries != () {
  set page(header: context running-head(
    below: if here().page() > locate(<inventory>).page() { column-heads },
  ))
  [#part(words.inventory) #metadata(none) <inventory>]
  block(sticky: true, below: 0mm, column-heads)
  set text(9pt)
  // Cells of different sizes share a baseline if all reach equally far above it.
  set text(top-edge: 6.5pt)
  let trail = ()
  for entry in entries {
    set-entry(entry)
    if entry.depth <= 2 {
      let above = trail.slice(0, entry.depth - 1)
      let now = above + if entry.has_children { (entry.title,) } else { () }
      if now != trail {
        let most = if now.len() > 1 { 34 } else { 66 }
        let names = now.map(each => isolated(each, wrapped(shortened(each.text, most))))
        place-mark(names.join(" › ", default: words.inventory))
      }
      trail = now
    }
  }
  ending
} else { ending }
