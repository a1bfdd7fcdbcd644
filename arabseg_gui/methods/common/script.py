"""Rules of the Arabic script that undo cuts inside a letter: plain strokes, tails, and the teeth of س and ص.

A block is the ink between two cuts, a join is the cut between two blocks, and a chain is a sub-word's blocks
and joins. Each rule rejects some joins of a chain, and returns the chain without them. A tooth is the short
upright stroke of letters such as ب and س. A bowl is the round tail of ن or س.

`Block` explains each measure. All are in letter heights, and so are the limits that they are compared with.
"""

import math
from typing import NamedTuple

from arabseg_gui.methods.common.blocks import Block
from arabseg_gui.methods.common.severing import Chain

PLAIN = "Beside a plain stroke, which is no letter"
TAIL = "Only the end of a letter follows it"
SEEN = "Between the teeth of seen or sheen"
SAD = "Between the loop of sad and its tooth"

_ASCENDER = 0.5  # a block that rises this far is a tall letter
_DESCENDER = 0.24  # a block that drops further hangs under the line
_REAL_LOOP = 0.08  # a narrower loop is only a small hole in the ink

# The cost of each way to group blocks into a letter. The cheapest grouping of the whole sub-word wins.
_BARE_TOOTH = 1.25
_BARE_BOWL = 0.7
_TOOTH_WITH_THREE_DOTS = 0.3
# By the number of teeth, and then by the dots above them: none, one, two, and three or more.
_SEEN_BY_TEETH_AND_DOTS = {2: (0.6, 2.0, 1.2, 0.7), 3: (0.0, 1.6, 1.2, 0.1)}
_SAD = 0.8
_SAD_WITH_DOTTED_TOOTH = 1.2
_MOST_TEETH = 3


def is_plain(block: Block) -> bool:
    """Tell whether a block is only a piece of joining stroke. With dots, a smaller bump makes a letter."""
    has_dots = block.dots_above or block.dots_below
    least_bump_of_a_letter = 0.02 if has_dots else 0.03
    dip_under_lower_join = block.drop - max(0, block.step)
    is_flat = block.rise < least_bump_of_a_letter and dip_under_lower_join < 0.1
    is_thin = not block.loop_width and block.thick_width < 0.25
    return is_flat and is_thin


def _is_stub(block: Block, after: Block) -> bool:
    """Tell whether a block is only the pointed tip (the beak) of ح or ع, or the end of their bowl.

    Both stick out to the right of the letter. `after` is the next block.
    """
    if block.loop_width:
        return False
    has_dots = block.dots_above or block.dots_below
    is_beak = max(block.rise, block.drop) < 0.09 and block.width < 0.3
    is_end_of_bowl = after.reach_back > 0.1 and block.rise < 0.2 and not has_dots
    return is_beak or is_end_of_bowl


def is_tooth(block: Block) -> bool:
    """Tell whether a block is one short stroke with no loop, like a tooth of س."""
    is_short = block.rise < _ASCENDER
    is_single_stroke = block.overhang < 0.14 and block.thick_width < 0.48
    return not block.loop_width and is_short and is_single_stroke


def _is_bowl(block: Block) -> bool:
    """Tell whether a block is the last tooth and the bowl of س, ص or ن."""
    is_low_and_wide = block.drop > 0.15 and block.width > 0.55
    curves_up_again = block.foot_length < 0.18  # its left end is not only in its lower half
    has_loop = block.loop_width > _REAL_LOOP
    is_short = block.rise < _ASCENDER
    return is_low_and_wide and curves_up_again and is_short and not has_loop


def _is_descending_tail(block: Block, before: Block) -> bool:
    """Tell whether a block is the stem of م, the bowl of ح, or the end of a stroke that goes down.

    A ر is none of these. `before` is the previous block. The limits are in letter heights.
    """
    curls_back = block.reach_back > 0.15
    is_steep = block.width < 0.44 * block.drop
    hangs_from_join = block.rise < 0.1 and (curls_back or is_steep)
    is_narrow = block.width < 0.15
    was_already_falling = before.step > 0.2
    is_under_baseline = block.above_baseline < -0.1
    return hangs_from_join or is_narrow or was_already_falling or is_under_baseline


def _is_alef(block: Block, before: Block) -> bool:
    """Tell whether a block is an alef: straight and tall.

    Unlike the end of a bowl, an alef is taller than the letter before, or about as tall as ط and ك.
    """
    # A join far under the baseline would make any stroke look tall, so at most 0.1 of that depth counts.
    height = min(block.rise, block.above_baseline + 0.1)
    follows_tah_or_kaf = before.loop_width > 0 or before.overhang > 0.25
    least_ratio_to_before = 0.8 if follows_tah_or_kaf else 1.3
    is_straight = block.overhang <= 0.19
    is_tall = height >= _ASCENDER and block.rise >= least_ratio_to_before * before.rise
    return is_straight and is_tall


def is_tail(block: Block, before: Block) -> bool:
    """Tell whether the last block of a sub-word is only the end of the letter in the block `before` it.

    It is not if it has a loop, or if it looks like د, like an alef, or like another letter of its own.
    The limits are in letter heights.
    """
    if block.loop_width > _REAL_LOOP:
        return False
    if block.drop > _DESCENDER:
        return _is_descending_tail(block, before)
    is_dal = block.foot_length > 0.08 and block.rise > 0.12 and before.step < 0.15
    has_own_shape = block.overhang > 0.35 or block.thick_width > 0.35
    return not (has_own_shape or is_dal or _is_alef(block, before))


def reject_plain_strokes(chain: Chain) -> Chain:
    """Merge each block that is only a joining stroke into the letter before it.

    At the start of a sub-word, such blocks are merged into the letter after them. So are the tips of ح and ع
    there. Blocks are merged by rejecting the join between them: join k is the cut after block k.
    """
    if not chain.joins:
        return chain
    before_first_letter = True
    for index, block in enumerate(chain.blocks[:-1]):
        if not is_plain(block) and not _is_stub(block, chain.blocks[index + 1]):
            before_first_letter = False
        if before_first_letter:
            chain.joins[index].reject(PLAIN, {"Rise of the block": block.rise})
        elif is_plain(block):
            chain.joins[index - 1].reject(PLAIN, {"Rise of the block": block.rise})
    return chain.pruned()


def reject_tail(chain: Chain, rule: str = TAIL) -> Chain:
    """Join the last block to the one before it, for as long as it is only the end of that letter."""
    while chain.joins and is_tail(chain.blocks[-1], chain.blocks[-2]):
        last = chain.blocks[-1]
        chain.joins[-1].reject(rule, {"Rise after it": last.rise, "Drop after it": last.drop})
        chain = chain.pruned()
        if last.rise > 0:  # a tail bends upwards only once, so the block before is not a tail
            break
    return chain


def _cost_as_one_letter(group: list[Block], final: bool) -> tuple[float, str]:
    """Compute the cost of taking some neighbouring blocks as one letter. Also return the rule's text.

    `final` says that the group ends its sub-word. The cost is infinite if the blocks cannot be one letter.
    """
    first = group[0]
    last = group[-1]
    dots_above = sum(block.dots_above for block in group)
    dots_below = sum(block.dots_below for block in group)
    # س and ص end in a bowl at the end of a sub-word, and in a tooth elsewhere.
    ends_like_seen = _is_bowl(last) if final else is_tooth(last)
    if len(group) == 1:  # a tooth or a bowl with no dots is no letter, so leaving it alone has a cost
        if dots_above >= 3:
            return _TOOTH_WITH_THREE_DOTS, ""
        if dots_above or dots_below or not ends_like_seen:
            return 0.0, ""
        return (_BARE_BOWL if final else _BARE_TOOTH), ""
    if ends_like_seen and not dots_below:
        if all(is_tooth(block) for block in group[:-1]):
            cost_by_dots = _SEEN_BY_TEETH_AND_DOTS[len(group)]
            return cost_by_dots[min(dots_above, 3)], SEEN
        # A loop that is not quite closed shows as one stroke above another.
        starts_with_loop = max(first.loop_width, first.overhang) > 0.12
        if len(group) == 2 and starts_with_loop and dots_above <= 1:
            return (_SAD_WITH_DOTTED_TOOTH if last.dots_above else _SAD), SAD
    return math.inf, ""


class _Grouping(NamedTuple):
    """A way to group some blocks into letters: its total cost, and its last letter's first block and rule."""

    cost: float
    last_start: int
    last_rule: str


def _cheapest_letters(blocks: list[Block]) -> list[tuple[int, int, str]]:
    """Group neighbouring blocks into letters at the least total cost, by dynamic programming.

    Return (start, stop, rule) for each letter, the last letter first. The letter is `blocks[start:stop]`.
    """
    best = [_Grouping(0.0, 0, "")]  # best[n] is the cheapest grouping of the first n blocks
    for stop in range(1, len(blocks) + 1):
        options = []
        for start in range(max(0, stop - _MOST_TEETH), stop):
            cost, rule = _cost_as_one_letter(blocks[start:stop], final=stop == len(blocks))
            options.append(_Grouping(best[start].cost + cost, start, rule))
        best.append(min(options))
    # Walk back from the last block, one letter at a time.
    letters = []
    stop = len(blocks)
    while stop > 0:
        _, start, rule = best[stop]
        letters.append((start, stop, rule))
        stop = start
    return letters


def rejoin_teeth(chain: Chain, seen_rule: str = SEEN) -> Chain:
    """Merge neighbouring teeth into س, ش, ص or ض, since a tooth with no dots is not a letter by itself.

    `seen_rule` is the reason that the trace shows for a cut that is rejected inside س or ش.
    """
    if not chain.joins:
        return chain
    for start, stop, rule in _cheapest_letters(chain.blocks):
        joins_inside_letter = chain.joins[start : stop - 1]
        for join in joins_inside_letter:
            dots = sum(block.dots_above for block in chain.blocks[start:stop])
            reason = seen_rule if rule == SEEN else rule
            join.reject(reason, {"Blocks joined": stop - start, "Dots above": dots})
    return chain.pruned()


def apply_rules(chain: Chain) -> Chain:
    """Undo the cuts beside plain strokes, then those before tails, and then those between teeth."""
    chain = reject_plain_strokes(chain)
    chain = reject_tail(chain)
    return rejoin_teeth(chain)
