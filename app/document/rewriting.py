"""Changing a TOML text as little as it takes to hold other values, in the style that it was written in.

Edits are made on plain values, so that none depends on how a table is spelt. Only this file knows the spellings.
"""

from collections.abc import Iterator
from dataclasses import dataclass, replace

from separatrix.app.document.syntax import Item, Items, comments_in, header, pair, rows_text, value_text
from separatrix.app.document.tree import EXPERIMENTS, ORDERED_SECTIONS, REQUIRED_STARTS, STARTS, Key, Tree, same
from separatrix.app.document.values import Value


def rewritten(text: str, old: Tree, new: Tree) -> str:
    """`old` is what the text holds. No comment is lost. The caller checks the result, which for `[[a]]` is wrong."""
    return _Table(Items.of_file(text), ()).rewrite(old, new)


@dataclass
class _Table:
    """A whole file, or one inline table. Keys are counted from here."""

    text: Items
    place: Key  # in the file

    def rewrite(self, old: Tree, new: Tree) -> str:
        self.text.items = list(self._updated(old, new))
        self._add_missing((), new)
        for key, table in [((), new)] if self.place else [((name,), table) for name, table in new.items()]:
            if len(whole := self.place + key) == 1 and whole[0] in ORDERED_SECTIONS and isinstance(table, dict):
                self._put_in_order(key, list(table))
        if self.place and not self.text.items:
            return "{}"
        return str(self.text)

    def _keyed(self) -> Iterator[tuple[int, Key, Key]]:
        """Of each header and pair: its index, the key of the header that it stands under, and its whole key."""
        under: Key = ()
        for index, item in enumerate(self.text.items):
            under = item.key if item.is_header else under
            if item.key:
                yield index, under, under if item.is_header else under + item.key

    def _within(self, table: Key) -> list[tuple[int, Key, Key]]:
        return [(index, under, key) for index, under, key in self._keyed() if key[: len(table)] == table]

    def _updated(self, old: Tree, new: Tree) -> Iterator[Item]:
        keys = {index: key for index, _, key in self._keyed()}
        for index, item in enumerate(self.text.items):
            if item.is_comment:
                yield item
                continue
            key, before, after = _follow(keys[index], old, new)
            if not same(before, after) and (after is None or (item.is_header and not isinstance(after, dict))):
                yield from item.remains()
                continue
            if (own := key[-len(item.key) :]) != item.key:
                item = replace(item, key=own, head=(header(own) if item.is_header else pair(own, "", "")).head)
            value = item.value and _value(item.value, before, after, self.place + key)
            if value != item.value and any(comment not in value for comment in comments_in(item.value)):
                yield from replace(item, after="").remains()
                item = replace(item, before=item.new_line)
            yield replace(item, value=value)

    def _add_missing(self, table: Key, values: Tree) -> None:
        written = self._within(table)
        names = {key[len(table)] for _, _, key in written if key != table}
        whole = {key for index, _, key in written if not self.text.items[index].is_header}
        for name, value in values.items():
            if name not in names:
                self._add((*table, name), value)
            elif isinstance(value, dict) and (*table, name) not in whole:
                self._add_missing((*table, name), value)

    def _add(self, key: Key, value: Value) -> None:
        """Under a header of its own if its neighbours have theirs, and otherwise after the table's last key."""
        items, table = self.text.items, key[:-1]
        written = self._within(table)
        direct = [(index, under) for index, under, _ in written if len(under) <= len(table)]
        is_last_direct = bool(direct) and direct[-1][0] == written[-1][0] and items[direct[-1][0]].value
        has_header = not table or (not is_last_direct and (table == EXPERIMENTS or len(written) > len(direct)))
        if isinstance(value, dict) and has_header and not self.place:
            at = self._end_of_section(written[-1][0]) if table else len(items)
            if key == EXPERIMENTS and value:
                items += [item for name, each in value.items() for item in _section((*key, name), each)]
            else:
                items[at:at] = _section(key, value)
            return
        text = _new_value(value, self.place + key)
        if direct:
            index, under = direct[-1]
            items.insert(index + 1, pair(key[len(under) :], text, items[index].new_line or " "))
        elif table:
            items[written[0][0] : written[0][0]] = [header(table), pair(key[-1:], text, "\n")]
        else:
            items.insert(0, pair(key, text, " " if self.place else "\n"))
            self.text.end = self.text.end or " " * bool(self.place)

    def _end_of_section(self, index: int) -> int:
        items = self.text.items
        return next((later for later in range(index + 1, len(items)) if items[later].is_header), len(items))

    def _put_in_order(self, table: Key, names: list[str]) -> None:
        """An entry stands where it is first named, which changes when a line of it is added or removed."""

        def rank(keys: list[Key]) -> int:
            return next((names.index(key[len(table)]) for key in keys if key != table), -1)

        items = self.text.items
        written = [(index, under, key) for index, under, key in self._within(table) if key != table]
        if list(dict.fromkeys(key[len(table)] for _, _, key in written)) == names:
            return
        direct = {i: key for i, under, key in written if len(under) <= len(table) and key[len(table)] in names}
        pairs = [items[index] for index in sorted(direct, key=lambda index: rank([direct[index]]))]
        for index, item in zip(direct, pairs, strict=True):
            items[index] = item
        keys = {index: key for index, _, key in self._within(table)}
        sections = [range(index, self._end_of_section(index)) for index in keys if items[index].is_header]
        moved = sorted(sections, key=lambda section: rank([keys[index] for index in section if index in keys]))
        contents = [items[section.start : section.stop] for section in moved]
        for section, content in zip(sections[::-1], contents[::-1], strict=True):
            items[section.start : section.stop] = content


def _follow(key: Key, old: Value, new: Value) -> tuple[Key, Value, Value]:
    """What the key is called now, and its value then and now. A new name in the place of an old one is a renaming."""
    names = []
    for name in key:
        old, new = (each if isinstance(each, dict) else {} for each in (old, new))
        now = name
        if name in old and name not in new and len(old) == len(new):
            now = other if (other := list(new)[list(old).index(name)]) not in old else name
        names.append(now)
        old, new = old.get(name), new.get(now)
    return tuple(names), old, new


def _section(key: Key, values: Value) -> list[Item]:
    return [header(key), *(pair((name,), _new_value(value, (*key, name)), "\n") for name, value in values.items())]


def _new_value(value: Value, place: Key) -> str:
    return rows_text(value) if place in (STARTS, REQUIRED_STARTS) and isinstance(value, list) else value_text(value)


def _value(text: str, old: Value, new: Value, place: Key) -> str:
    if same(old, new):
        return text
    if isinstance(old, dict) and isinstance(new, dict):
        return _Table(Items.of_value(text), place).rewrite(old, new)
    if isinstance(old, list) and isinstance(new, list) and old:
        return _array(Items.of_value(text), old, new, place)
    return _new_value(new, place)


def _array(text: Items, old: list[Value], new: list[Value], place: Key) -> str:
    """Entry by entry, so that each keeps its comment."""
    items, olds, kept, to_drop = list[Item](), iter(old), 0, len(old) - len(new)
    first, last = (next(item for item in order if item.value) for order in (text.items, text.items[::-1]))
    for item in text.items:
        if item.is_comment:
            items.append(item)
            continue
        entry = next(olds)
        if to_drop > 0 and (kept == len(new) or not _comes_from(new[kept], entry)):
            items += item.remains()
            to_drop -= 1
        else:
            before = item.before if items or item.new_line else first.before  # no space after the bracket
            items.append(replace(item, before=before, value=_value(item.value, entry, new[kept], (*place, ""))))
            kept += 1
    text.items = items + [Item(last.new_line or " ", value=value_text(entry)) for entry in new[kept:]]
    return str(text)


def _comes_from(new: Value, old: Value) -> bool:
    """Whether it is the same entry, or the same row less one column."""
    rows = [old[:index] + old[index + 1 :] for index in range(len(old))] if isinstance(old, list) else []
    return new == old or new in rows
