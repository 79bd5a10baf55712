"""Every link and image of the manual leads somewhere. Links to other sites are not followed."""

import os
from urllib.parse import unquote, urlsplit

import pytest

from manual import PAGES, ROOT, Page, read


def targets(name, page):
    """Each local link as it is written, with its file from the top of the tree and its anchor."""
    for link in page.links + page.images:
        url = urlsplit(link)
        if not url.scheme:
            path = os.path.join(os.path.dirname(name), unquote(url.path)) if url.path else name
            yield link, os.path.normpath(path), unquote(url.fragment)


def broken_links(name, page):
    return [
        link
        for link, path, anchor in targets(name, page)
        if path.startswith(("..", "/"))
        or not (ROOT / path).exists()
        or (anchor and (path not in PAGES or anchor not in read(path).anchors))
    ]


@pytest.mark.parametrize("name", PAGES)
def test_links_and_images(name):
    assert broken_links(name, read(name)) == []


def test_every_page_and_image_can_be_reached_from_the_readme():
    reached = ["README.md"]
    for name in reached:
        if name in PAGES:
            reached += {path for _, path, _ in targets(name, read(name))} - set(reached)
    images = [str(path.relative_to(ROOT)) for path in (ROOT / "docs" / "img").iterdir()]
    assert {*PAGES, *images} - set(reached) == set()


def test_the_check_finds_what_is_broken():
    page = Page("[a](install.md#pip) [b](install.md#pipe) [c](gone.md) ![d](img/gone.png) [e](#gone)")
    assert broken_links("docs/ip.md", page) == ["install.md#pipe", "gone.md", "#gone", "img/gone.png"]
