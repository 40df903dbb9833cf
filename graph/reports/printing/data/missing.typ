// Finds the characters that no font has: their outline is exactly as large as the box's.
#import "fonts.typ": absent, families

#set text(font: families, top-edge: "bounds", bottom-edge: "bounds")

#context {
  let box-size = measure(absent)
  let missing = sys.inputs.characters.codepoints().filter(each => measure(each) == box-size)
  [#metadata(missing.sum(default: "")) <missing>]
}
