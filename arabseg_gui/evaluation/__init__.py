"""Matching cuts against the truth, and the figures that follow. docs/metrics.md defines them.

    match_cuts(truth, found).outcomes               # cut_matching: what to draw on one word
    score = score_word(name, annotation, found)     # scoring: its counts and failures
    board.put(score); rates(board.total)            # tally, rates: a folder, kept up one word at a time
    evaluation = evaluate(dataset, recipe)          # folder: the same in worker processes; also `sweep`

`statistics` has intervals and the comparison of two evaluations, `agreement` compares two annotators,
`doubt` the review queue, `summary` the figures as plain data, and `reports` the files made from that.
`audit` bounds the error rate of the unchecked words, by `error_bound`, and `audit_file` stores it.
"""
