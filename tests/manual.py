"""The README and the pages of docs/, parsed as GitHub shows them."""

import functools
import re
from collections import Counter
from dataclasses import dataclass
from pathlib import Path

from markdown_it import MarkdownIt

ROOT = Path(__file__).resolve().parents[1]
PAGES = ["README.md", *sorted(str(path.relative_to(ROOT)) for path in (ROOT / "docs").rglob("*.md"))]


@dataclass(frozen=True)
class Block:
    """A fenced block of code, or of what code prints."""

    language: str
    text: str
    lead: str
    """The paragraph before it, if there is one."""


class Page:
    def __init__(self, text):
        self.text = text
        self.tokens = MarkdownIt("commonmark").enable("table").parse(text)
        inline = [child for token in self.tokens for child in token.children or ()]
        self.spans = [child.content for child in inline if child.type == "code_inline"]
        self.links = [child.attrs["href"] for child in inline if child.type == "link_open"]
        self.images = [child.attrs["src"] for child in inline if child.type == "image"]
        self.blocks = [
            Block(token.info, token.content, self.tokens[index - 2].content)
            for index, token in enumerate(self.tokens)
            if token.type == "fence"
        ]
        self.code = [*self.spans, *(block.text for block in self.blocks)]

    @functools.cached_property
    def anchors(self):
        """A heading in lower case, without punctuation, and with a number if it is a repeat."""
        seen, anchors = Counter(), set()
        for opening, heading in zip(self.tokens, self.tokens[1:], strict=False):
            if opening.type == "heading_open":
                words = "".join(child.content for child in heading.children)
                slug = re.sub(r"[^\w\- ]", "", words.lower()).replace(" ", "-")
                anchors.add(f"{slug}-{seen[slug]}" if seen[slug] else slug)
                seen[slug] += 1
        return anchors


@functools.cache
def read(name):
    return Page((ROOT / name).read_text(encoding="utf-8"))
