"""How tables print, as text and in notebooks."""

import html


def html_block(table: str, heading: str = "", note: str = "") -> str:
    """The HTML `table` between two paragraphs of plain text."""
    title, _, rest = html.escape(heading).partition("\n")
    above = f"<p><b>{title}</b>{rest and '<br>'}{rest}</p>" if heading else ""
    below = f"<p>{html.escape(note)}</p>" if note else ""
    # The classes keep MathJax from reading a pair of dollar signs in names as a formula.
    return f'<div class="tex2jax_ignore mathjax_ignore">{above}{table}{below}</div>'


def short_number(value: float) -> str:
    """Four significant digits, without an exponent up to ten million."""
    return f"{value:.0f}" if 1e4 <= abs(value) < 1e7 else f"{value:.4g}"
