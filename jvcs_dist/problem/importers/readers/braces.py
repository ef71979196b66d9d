"""What the formats made of `head { body }` blocks share."""

import re

from jvcs_dist.problem.text import MAX_DEPTH
from jvcs_dist.support.errors import InputError

C_COMMENTS = r"//[^\n]*|/\*[\s\S]*?(?:\*/|\Z)"
_QUOTED = r'(?<!\\)"(?P<quoted>(?:[^"\\{}]|\\[\s\S])*+)"'
_HALF_OPEN = r"(?P<interval>[][(][-+\w.]{1,30};[-+\w.]{1,30}[][)])"  # such as [0;5[


class Masked:
    """A file's text with no comments, and a mark in place of each string."""

    def __init__(self, text: str, comments: str, long_strings: bool = False) -> None:
        self._strings: list[str] = []

        def mask(match: re.Match[str]) -> str:
            if match.lastgroup is None:
                return " "
            string = re.sub(r"\\\n\s*", "", match[match.lastgroup])
            self._strings.append(string.replace('\\"', '"').strip())
            return f" \0{len(self._strings) - 1} "

        quoted = _QUOTED.format("" if long_strings else r"\n")
        self.text = re.sub(f"{quoted}|{_HALF_OPEN}|{comments}", mask, text)

    def plain(self, text: str) -> str:
        return re.sub(r"\0(\d+)", lambda match: self._strings[int(match[1])], text.strip())

    def label(self, text: str) -> str:
        return re.sub(r"\\(n|05n|t|\|)", " ", self.plain(text))

    def names(self, text: str) -> list[str]:
        """Separated by commas or, where there are none, by spaces."""
        parts = text.split("," if "," in text else None)
        return [self.plain(name) for name in parts if name.strip()]


def split(text: str) -> tuple[list[tuple[str, str]], list[str]]:
    """The outermost blocks, each as its head and its body, and the statements between them."""
    blocks, statements, depth, start, head = [], [], 0, 0, ""
    for brace in re.finditer(r"[{}]", text):
        depth += 1 if brace[0] == "{" else -1
        if not 0 <= depth <= MAX_DEPTH:
            raise InputError(f"its braces do not match, or nest past {MAX_DEPTH} levels")
        if (brace[0], depth) == ("{", 1):
            *before, head = text[start : brace.start()].split(";")
            statements += before
            start = brace.end()
        elif depth == 0:
            blocks.append((" ".join(head.split()), text[start : brace.start()]))
            start = brace.end()
    if depth:
        raise InputError("it ends in the middle of a block; is the file cut short?")
    statements += text[start:].split(";")
    return blocks, [statement.strip() for statement in statements if statement.strip()]


def only_blocks(file: Masked, text: str) -> list[tuple[str, str]]:
    blocks, stray = split(text)
    if stray:
        raise InputError(
            f"{file.plain(stray[0])[:60]!r} is outside any block; is the file cut short?"
        )
    return blocks


def attributes(body: str) -> dict[str, str]:
    """The `key = value;` statements of a block, without those of the blocks inside it."""
    pairs = (statement.partition("=") for statement in split(body)[1])
    return {key.strip(): value.strip() for key, _, value in pairs}
