"""A model's card, from Markdown to HTML. A card comes from a file, so it gets no links, images or markup."""

from markdown_it import MarkdownIt
from markupsafe import Markup

_MOST_CHARACTERS = 20_000
_DEMOTED = 2  # its headings go under the report's own


def card_html(markdown: str) -> Markup:
    if len(markdown) > _MOST_CHARACTERS:
        markdown = f"{markdown[:_MOST_CHARACTERS]}\n\nThe rest of the card is left out."
    parser = MarkdownIt("js-default").disable(["link", "image", "autolink", "reference"])
    tokens = parser.parse(markdown)
    for token in tokens:
        if token.type in ("heading_open", "heading_close"):
            token.tag = f"h{min(6, int(token.tag[1]) + _DEMOTED)}"
    return Markup(parser.renderer.render(tokens, parser.options, {}))  # the parser has escaped it
