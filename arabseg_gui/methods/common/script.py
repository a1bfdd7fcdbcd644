"""Rules of the Arabic script that undo cuts inside a letter: plain strokes, tails, and the teeth of س and ص.

Each rule rejects joins of a chain and returns what is left of it. Lengths are in letter heights.
"""

import math

from arabseg_gui.methods.common.blocks import Block
from arabseg_gui.methods.common.severing import Chain

PLAIN = "Beside a plain stroke, which is no letter"
TAIL = "Only the end of a letter follows it"
SEEN = "Between the teeth of seen or sheen"
SAD = "Between the loop of sad and its tooth"

_ASCENDER = 0.5
_DESCENDER = 0.24
_REAL_LOOP = 0.08

# What each reading of a run of blocks costs; the cheapest reading of the whole sub-word wins.
_BARE_TOOTH = 1.25
_BARE_BOWL = 0.7
_TOOTH_WITH_THREE_DOTS = 0.3
_SEEN_BY_TEETH_AND_DOTS = {2: (0.6, 2.0, 1.2, 0.7), 3: (0.0, 1.6, 1.2, 0.1)}
_SAD, _SAD_WITH_DOTTED_TOOTH = 0.8, 1.2


def is_plain(block: Block) -> bool:
    """Whether a block is only a piece of joining stroke. With dots, the least bump makes it a letter."""
    bump = 0.02 if block.above or block.below else 0.03
    return (
        block.rise < bump and block.drop - max(0, block.step) < 0.1 and not block.loop and block.bulk < 0.25
    )


def _is_stub(block: Block, after: Block) -> bool:
    """Whether a block is the beak of ح or ع, or the end of their bowl, which stick out to the right."""
    is_beak = max(block.rise, block.drop) < 0.09 and block.width < 0.3
    return not block.loop and (
        is_beak or (after.tuck > 0.1 and block.rise < 0.2 and not (block.above or block.below))
    )


def is_tooth(block: Block) -> bool:
    return not block.loop and block.rise < _ASCENDER and block.overhang < 0.14 and block.bulk < 0.48


def _is_bowl(block: Block) -> bool:
    """Whether a block is the last tooth and the bowl of س, ص or ن."""
    round_and_low = block.drop > 0.15 and block.width > 0.55 and block.foot < 0.18
    return round_and_low and block.loop <= _REAL_LOOP and block.rise < _ASCENDER


def _is_descending_tail(block: Block, before: Block) -> bool:
    """Whether a block is the stem of م, the bowl of ح, or the rest of a descending stroke; but not ر."""
    hangs = block.rise < 0.1 and (block.tuck > 0.15 or block.width < 0.44 * block.drop)
    return hangs or block.width < 0.15 or before.step > 0.2 or block.stature < -0.1


def _is_alef(block: Block, before: Block) -> bool:
    """Whether a block is an alef: straight and tall.

    Unlike the end of a bowl, an alef outgrows the letter before, or matches ط and ك.
    """
    height = min(block.rise, block.stature + 0.1)
    ratio = 0.8 if before.loop or before.overhang > 0.25 else 1.3
    return block.overhang <= 0.19 and height >= _ASCENDER and block.rise >= ratio * before.rise


def is_tail(block: Block, before: Block) -> bool:
    """Whether the last block of a sub-word is only the end of the letter before."""
    if block.loop > _REAL_LOOP:
        return False
    if block.drop > _DESCENDER:
        return _is_descending_tail(block, before)
    is_dal = block.foot > 0.08 and block.rise > 0.12 and before.step < 0.15
    return not (block.overhang > 0.35 or block.bulk > 0.35 or is_dal or _is_alef(block, before))


def reject_plain_strokes(chain: Chain) -> Chain:
    """Join each plain stroke to the letter before it, or at the start of a sub-word to the one after."""
    leading = True
    for index, block in enumerate(chain.blocks[:-1] if chain.joins else ()):
        leading &= is_plain(block) or _is_stub(block, chain.blocks[index + 1])
        if leading or is_plain(block):
            chain.joins[index if leading else index - 1].reject(PLAIN, {"Rise of the block": block.rise})
    return chain.pruned()


def reject_tail(chain: Chain, rule: str = TAIL) -> Chain:
    while chain.joins and is_tail(last := chain.blocks[-1], chain.blocks[-2]):
        chain.joins[-1].reject(rule, {"Rise after it": last.rise, "Drop after it": last.drop})
        chain = chain.pruned()
        if last.rise > 0:  # a letter turns up only once
            break
    return chain


def _reading(group: list[Block], final: bool) -> tuple[float, str]:
    """The cost of reading neighbouring blocks as one letter, and the rule that would join them."""
    head = group[0]
    last = group[-1]
    above, below = sum(block.above for block in group), sum(block.below for block in group)
    fits = _is_bowl(last) if final else is_tooth(last)
    if len(group) == 1:
        if above or below:
            return (_TOOTH_WITH_THREE_DOTS if above >= 3 else 0.0), ""
        return (0.0 if not fits else _BARE_BOWL if final else _BARE_TOOTH), ""
    if fits and not below:
        if all(is_tooth(block) for block in group[:-1]):
            return _SEEN_BY_TEETH_AND_DOTS[len(group)][min(above, 3)], SEEN
        if len(group) == 2 and max(head.loop, head.overhang) > 0.12 and above <= 1:
            return (_SAD_WITH_DOTTED_TOOTH if last.above else _SAD), SAD
    return math.inf, ""


def rejoin_teeth(chain: Chain, seen_rule: str = SEEN) -> Chain:
    """Join teeth with no dots, which are no letters, into س, ش, ص or ض in the cheapest way."""
    if not chain.joins:
        return chain
    blocks = chain.blocks
    best = [(0.0, 0, "")]
    for end in range(1, len(blocks) + 1):
        readings = (
            (start, *_reading(blocks[start:end], end == len(blocks))) for start in range(max(0, end - 3), end)
        )
        best.append(min((best[start][0] + cost, start, rule) for start, cost, rule in readings))
    end = len(blocks)
    while end:
        _, start, rule = best[end]
        for join in chain.joins[start : end - 1]:
            dots = sum(block.above for block in blocks[start:end])
            join.reject(
                seen_rule if rule == SEEN else rule, {"Blocks joined": end - start, "Dots above": dots}
            )
        end = start
    return chain.pruned()


def apply_rules(chain: Chain) -> Chain:
    return rejoin_teeth(reject_tail(reject_plain_strokes(chain)))
