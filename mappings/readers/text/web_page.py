"""Reads the text that a browser would show of HTML. Nothing is run or fetched."""

import re
from collections.abc import Iterable, Iterator
from contextlib import suppress

import tinycss2
from selectolax.lexbor import LexborHTMLParser, LexborNode, SelectolaxError
from tinycss2.ast import AtRule, Declaration, Node, QualifiedRule

from ....sources.errors import BadInput

#: The last three are how Word saves a tracked deletion, its own data and the mark of a comment.
_UNSEEN = (
    "[hidden], dialog:not([open]), title, script, style, template, noscript, noframes, noembed,"
    " iframe, object, applet, audio, video, canvas, datalist, svg, rp, del, xml, .msocomanchor"
)
_BLOCKS = {
    *("address", "article", "aside", "caption", "center", "dd", "details", "div", "dl", "dt"),
    *("fieldset", "figcaption", "figure", "footer", "form", "header", "legend", "li", "main"),
    *("nav", "option", "section", "summary", "textarea", "tr"),
}
_PARAGRAPHS = {"blockquote", "hr", "ol", "p", "pre", "table", "ul", *(f"h{n}" for n in range(1, 7))}
#: By property, the values that hide. Word marks its comments with the last.
_HIDING = {
    "display": re.compile("none"),
    "visibility": re.compile("hidden|collapse"),
    "opacity": re.compile(r"0*\.?0+%?"),
    "mso-element": re.compile("comment(-list)?"),
}
_MAY_HIDE = re.compile(rf"{'|'.join(_HIDING)}|\\", re.I)
#: A server would have run these, and a browser would show what follows their first `>`.
_SERVER_CODE = re.compile(r"<\?(?:php|=|\s).*?(?:\?>|\Z)|<%.*?(?:%>|\Z)", re.DOTALL | re.I)
_SPACES = re.compile(r"[ \t\r\n\f]+")
#: Stand for the edges of blocks and paragraphs until those that meet are joined.
_BLOCK, _PARAGRAPH = "\x01", "\x02"
_EDGES = re.compile(rf"(?<![ \t])[ \t]*+[{_BLOCK}{_PARAGRAPH}][ \t{_BLOCK}{_PARAGRAPH}]*")


def read_html(markup: str, *, with_title: bool = False) -> str:
    # Unlike lxml, it mends faulty nesting as browsers do, and so agrees on what lies in what.
    page = LexborHTMLParser(_SERVER_CODE.sub("", markup))
    title = page.css_first("head > title") if with_title else None
    try:
        hidden = {node.mem_id for node in _hidden(page)}
    except (ValueError, RecursionError) as error:
        raise BadInput("it is a damaged document ({0})", error) from None
    pieces = _pieces(page.root, hidden) if page.root else ()
    text = "".join([_SPACES.sub(" ", title.text()) if title else "", _PARAGRAPH, *pieces])
    text = _EDGES.sub(lambda edges: "\n\n" if _PARAGRAPH in edges[0] else "\n", text)
    return re.sub(r"\n{3,}", "\n\n", "\n".join(map(str.rstrip, text.split("\n")))).strip()


def _pieces(root: LexborNode, hidden: set[int]) -> Iterator[str]:
    # Not by recursion, since old pages leave hundreds of tags open. A string is an element's end.
    waiting: list[LexborNode | str] = [root]
    preformatted, is_after_space = 0, True
    while waiting:
        node = waiting.pop()
        if isinstance(node, str):
            preformatted -= node == "pre"
            piece = _edge(node, is_start=False)
        elif node.is_text_node:
            piece = node.text_content or ""
            if not preformatted:
                piece = _SPACES.sub(" ", piece).removeprefix(" " * is_after_space)
        elif node.is_element_node and node.mem_id not in hidden:
            preformatted += (tag := node.tag or "") == "pre"
            waiting += (tag, *reversed(list(node.iter(include_text=True))))
            piece = _edge(tag, is_start=True)
        else:
            continue
        if piece:
            is_after_space = piece[-1] in f" \t\n{_BLOCK}{_PARAGRAPH}"
            yield piece


def _edge(tag: str, *, is_start: bool) -> str:
    if tag in _BLOCKS or tag in _PARAGRAPHS:
        return _BLOCK if tag in _BLOCKS else _PARAGRAPH
    return "" if is_start else {"br": "\n", "td": "\t", "th": "\t"}.get(tag, "")


def _hidden(page: LexborHTMLParser) -> Iterator[LexborNode]:
    """What a rule of the page's own hides counts, even if another shows it again."""
    yield from page.css(_UNSEEN)
    for node in page.css("[style]"):
        if _MAY_HIDE.search(style := node.attributes["style"] or "") and _hides(style):
            yield node
    for sheet in page.css("style"):
        if _MAY_HIDE.search(rules := sheet.text()) and _is_for_screens(sheet.attrs.sget("media")):
            for selector in _hiding_selectors(tinycss2.parse_stylesheet(rules, True, True)):
                # One that is refused is of a part of an element, or of a passing state.
                with suppress(SelectolaxError):
                    yield from page.css(selector)


def _hiding_selectors(rules: Iterable[Node]) -> Iterator[str]:
    for rule in rules:
        if isinstance(rule, QualifiedRule) and _hides(rule.content):
            start = 0
            for end, token in enumerate([*rule.prelude, ","]):
                if token == ",":
                    yield tinycss2.serialize(rule.prelude[start:end])
                    start = end + 1
        elif isinstance(rule, AtRule) and rule.content:
            is_media = rule.lower_at_keyword == "media"
            if not is_media or _is_for_screens(tinycss2.serialize(rule.prelude)):
                yield from _hiding_selectors(tinycss2.parse_rule_list(rule.content, True, True))


def _is_for_screens(media: str) -> bool:
    """Whether it holds on every screen. What only paper or a narrow window hides is still seen."""
    queries = {each.strip().removeprefix("only ") for each in media.lower().split(",")}
    return bool(queries & {"", "all", "screen"})


def _hides(declarations: str | list[Node]) -> bool:
    return any(
        _HIDING[each.lower_name].fullmatch(tinycss2.serialize(each.value).strip().lower())
        for each in tinycss2.parse_blocks_contents(declarations, True, True)
        if isinstance(each, Declaration) and each.lower_name in _HIDING
    )
