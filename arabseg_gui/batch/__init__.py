"""Running a method over many images.

    recipe = Recipe("histogram", {"name": value})      # or parameter_sets.load("mine")
    result = segment_image(sample, recipe, text)       # here and now, through the cache
    for result in segment_many([(sample, text), ...], recipe, cancelled=event.is_set): ...

`pool.ordered_map` runs any other function in the same way. The review queue's order is in
`evaluation.doubt`.
"""
