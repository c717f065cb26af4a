"""Which single-byte encoding a text is in, judged by whether its words could be words.

Statistical detectors need sentences, and a table may hold only two accented letters.
"""

import math
import re
from contextlib import suppress
from dataclasses import dataclass
from itertools import pairwise

_WESTERN = "áéíóúüñ àâæçéèêëîïôœùûü äöüßé áàâãçéêíóôõú àèéìíòóúïüç åäöé æøåé áðéíóúýþæö"
_CENTRAL = "áčďéěíňóřšťúůýž áäčďéíĺľňóôŕšťúýž ąćęłńóśźż áéíóöőúüű čćđšž ăâîşţ"
_LETTERS = frozenset(_WESTERN + _CENTRAL + "ÿ")
_WORD = re.compile(rb"[A-Za-z\x80-\xff]+")
_MOST_WORDS = 500
# Signs that stand in or beside real words. Any other is a letter of another code page.
_SIGNS = "–—‘’“”«»„…´·×°ºª²³µ±‰€£§©®½¼¾¿¡•†\xa0\xad"
_NEVER = re.compile(
    r"[^\0-\x7f]{4}|[A-Za-z][£§©½¼¾¿¡•†³±‰€«»„][a-z]|[A-Z][ŽŠŸ][a-z]|^[£§©¼¾³±„][a-z]{2}"
)
_SELDOM = re.compile(
    r"[a-z][–—]([a-z]|$)|[a-z]{2}[‘“]|[a-z]”[a-z]|[a-z]{2}’(?!s$)[a-z]|[Œœ](?![iu])|ç[^aouãõ]"
    r"|[^aeiouáéíóú\W]ñ(?<![AEIOU]ñ)|ñ[^aeiouáéíóú]"
)


@dataclass(frozen=True)
class CodePage:
    """An encoding, and the accented letters of each language that is written in it."""

    codec: str
    title: str
    alphabets: str
    least_oddity: int = 0

    def oddity(self, word: bytes) -> float:
        """0 if `word` reads as a word, 1 if it might, and infinity if it cannot."""
        try:
            text = word.decode(self.codec)
        except UnicodeDecodeError:
            return math.inf
        accented = {letter.lower() for letter in text if not letter.isascii()} - set(_SIGNS)
        capital_inside = any(
            a.islower() and b.isupper() and not b.isascii() for a, b in pairwise(text)
        )
        if capital_inside or _NEVER.search(text) or not accented <= _LETTERS:
            return math.inf
        one_language = any(accented <= set(letters) for letters in self.alphabets.split())
        return self.least_oddity if one_language and not _SELDOM.search(text) else 1


# The likeliest first.
CODE_PAGES = (
    CodePage("cp1252", "Windows-1252", _WESTERN),
    CodePage("mac_roman", "Mac Roman", _WESTERN),
    CodePage("cp1250", "Windows-1250", _CENTRAL),
    CodePage("cp850", "DOS Western", _WESTERN, least_oddity=1),
)
_USUAL = ("mac_roman", "cp1250", "cp1251", "cp1253", "gbk", "cp932", "cp949", "big5")


def odd_words(data: bytes) -> list[bytes]:
    """The first distinct words of `data` that are not ASCII."""
    words: dict[bytes, None] = {}
    for line in data.split(b"\n"):
        if not line.isascii():
            words |= dict.fromkeys(word for word in _WORD.findall(line) if not word.isascii())
            if len(words) >= _MOST_WORDS:
                break
    return list(words)


def ranked_pages(words: list[bytes]) -> list[tuple[float, CodePage]]:
    """The code pages that `words` could be in, each with its oddity, and the likeliest first."""
    letters = b"".join(words)
    mostly_latin = 2 * sum(letter < 128 for letter in letters) > len(letters)
    pages = CODE_PAGES if mostly_latin else CODE_PAGES[:1]
    scored = [(sum(map(page.oddity, words)), page) for page in pages]
    return sorted((pair for pair in scored if pair[0] < math.inf), key=lambda pair: pair[0])


def other_readings(word: bytes) -> dict[str, str]:
    """How `word` reads in the other usual encodings, where it reads as letters."""
    readings = {}
    for codec in _USUAL:
        with suppress(UnicodeDecodeError):
            readings[codec] = word.decode(codec)
    return {codec: text for codec, text in readings.items() if text.isalpha()}
