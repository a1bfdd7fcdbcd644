"""What the published methods share: cutting sub-words up, rules of the script, and building the result.

They work in a frame, which is a copy of the word at a standard size. A sub-word is a run of joined letters,
and its spine is its main stroke: in each column, the run of ink nearest to the baseline. A mark is a dot, a
hamza or another small detached piece. A block is the ink between two cuts, and a join is the cut between two
blocks. A chain is a sub-word's blocks and joins, in reading order.
"""
