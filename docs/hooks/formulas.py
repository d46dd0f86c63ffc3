"""A MkDocs hook that turns LaTeX into MathML, which browsers draw without a script."""

import html
import logging
import re

from latex2mathml.converter import convert
from mkdocs.structure.pages import Page

# What pymdownx.arithmatex makes of $...$ (a span) and of $$...$$ (a div).
_FORMULA = re.compile(r'<(span|div) class="arithmatex">\\[(\[](.*?)\\[)\]]</\1>', re.DOTALL)
_FUNCTION = re.compile(r"<mi>(log|ln|exp|det|cos|sin|tan|arccos)</mi>")  # browsers leave no space about these
_log = logging.getLogger("mkdocs.hooks.formulas")


def on_page_content(content: str, page: Page, **_: object) -> str:
    def as_mathml(found: re.Match) -> str:
        tag, latex = found[1], html.unescape(found[2])
        mathml = convert(latex, display="block" if tag == "div" else "inline")
        if unknown := re.search(r"\\[a-zA-Z]+", mathml):
            _log.warning(f"{page.file.src_uri}: {unknown[0]} cannot be drawn, in the formula {latex}")
        mathml = _FUNCTION.sub(r'<mi class="function">\1</mi>', mathml)
        return f'<{tag} class="formula">{mathml}</{tag}>'

    return _FORMULA.sub(as_mathml, content)
