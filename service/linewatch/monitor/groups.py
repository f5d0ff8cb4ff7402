"""Things joined into groups."""

from collections.abc import Hashable, Iterable
from typing import TypeVar

Member = TypeVar("Member", bound=Hashable)


def group_numbers(members: Iterable[Member], pairs: Iterable[tuple[Member, Member]]) -> dict[Member, int]:
    """Each member's group, where each pair shares one. Groups are numbered in order of their first members."""
    parents = {member: member for member in members}

    def root(member: Member) -> Member:
        while parents[member] != member:
            parents[member] = member = parents[parents[member]]
        return member

    for one, other in pairs:
        parents[root(one)] = root(other)
    numbers: dict[Member, int] = {}
    return {member: numbers.setdefault(root(member), len(numbers)) for member in parents}
