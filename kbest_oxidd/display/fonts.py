"""Fonts for names in scripts that Matplotlib's own font lacks, such as Chinese, Japanese and Korean."""

from collections.abc import Iterable
from contextlib import suppress


def families(texts: Iterable[str]) -> list[str]:
    """Return the user's font families, and then installed ones that have the characters which those lack."""
    from matplotlib import font_manager, rcParams

    def lacking(path: str, characters: set[str]) -> set[str]:
        with suppress(OSError, RuntimeError):  # a font that is gone, or that FreeType cannot scale
            font = font_manager.get_font(path)
            return {each for each in characters if not font.get_char_index(ord(each))}
        return characters

    chosen, missing = list(rcParams["font.family"]), {each for each in "".join(texts) if not each.isascii()}
    for family in chosen if missing else ():
        missing = lacking(font_manager.findfont(font_manager.FontProperties(family=[family])), missing)
    upright = (font for font in font_manager.fontManager.ttflist if font.style == "normal")
    for font in sorted(upright, key=lambda font: (font.weight != 400, "Sans" not in font.name, font.name)):
        # The font of last resort has a placeholder for every character.
        if missing and "lastresort" not in font.name.lower().replace(" ", ""):
            left = lacking(font.fname, missing)
            if left != missing:
                chosen, missing = [*chosen, font.name], left
    return chosen
