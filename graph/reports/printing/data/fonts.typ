// Typst carries the first, and `fonts/` the next two. It passes over any that is not installed, and
// looks through all the system's fonts for a character that none of these has.
#let families = (
  "Libertinus Serif",
  "Noto Naskh Arabic",
  "Noto Serif Devanagari",
  "Noto Serif CJK SC",
  "Noto Sans CJK SC",
)

// No font has this character, so it is drawn as the box.
#let absent = "\u{10FFFF}"
