"""The same values as TOML text in every way that it can be written, with a numbered comment wherever one fits."""

import json
from itertools import count, zip_longest

STYLES = ("header", "dotted", "inline")


class Writer:
    """`styles` are those to draw from for each table below the sections. With `apart`, tables are not kept together."""

    def __init__(self, rng, styles, sections=("header",), apart=False):
        self.rng, self.styles, self.sections, self.apart = rng, styles, sections, apart
        self._numbers = count()

    def text(self, data):
        lines, blocks = self._table(data, (), ())
        return "\n".join([*lines, *(line for block in blocks for line in block), self._comment().strip(), ""])

    def _table(self, table, path, dots):
        """The lines that stand under the present header, and the blocks with a header of their own."""
        lines, blocks, in_order = [], [], len(path) == 1
        for name, value in table.items():
            style = self.rng.choice(self.styles if path else self.sections) if isinstance(value, dict) else "inline"
            if in_order and any(blocks) and isinstance(value, dict):
                style = "header"  # any other would come before the entries that have one
            if style == "header":
                own, inner = self._table(value, (*path, name), ())
                head = [self._comment().strip(), f"[{self._key((*path, name))}]{self._comment()}", *own]
                blocks.append([head] * bool(own or not inner or self.rng.random() < 0.3) + inner)
            elif style == "dotted" and value:
                own, inner = self._table(value, (*path, name), (*dots, name))
                lines.append(own)
                blocks.append(inner)
            else:
                lines.append([f"{self._key((*dots, name))} = {self._value(value)}{self._comment()}"])
        return self._joined(lines), self._joined(blocks)

    def _joined(self, groups):
        """In turns, each group still begins after the one before it."""
        return [each for part in (zip_longest(*groups) if self.apart else groups) for each in part if each]

    def _value(self, value, lines=True):
        if isinstance(value, dict):
            return "{" + ",".join(self._pairs(value, ())) + "}"
        if isinstance(value, list) and lines and self.rng.random() < 0.4:
            return "[\n" + "".join(f"  {self._value(each, False)},{self._comment()}\n" for each in value) + "]"
        if isinstance(value, list):
            return "[" + ", ".join(self._value(each, False) for each in value) + "]"
        if isinstance(value, str) and "'" not in value:
            return self.rng.choice([json.dumps(value, ensure_ascii=False), f"'{value}'", f"'''{value}'''"])
        return json.dumps(value, ensure_ascii=False)

    def _pairs(self, table, dots):
        for name, value in table.items():
            if isinstance(value, dict) and value and "dotted" in self.styles and self.rng.random() < 0.5:
                yield from self._pairs(value, (*dots, name))
            else:
                yield f"{self._key((*dots, name))}={self._value(value, False)}"

    def _key(self, names):
        plain = (name if name.isidentifier() and name.isascii() else f'"{name}"' for name in names)
        return self.rng.choice([".", ".", " . "]).join(plain)

    def _comment(self):
        return f'  # <{next(self._numbers)}> a = "[{{,' * (self.rng.random() < 0.5)
