"""Running a method over many images.

    recipe = Recipe("histogram", {"name": value})      # or parameter_sets.load("mine")
    result = segment_image(sample, recipe, text)       # here and now, through the cache
    for result in segment_many([(sample, text), ...], recipe, task=Task(stopped=event.is_set)): ...

`folder_splitting.split_folder` finds the words of a data set's lines and pages. `pool.ordered_map` runs any
other function on all cores.
"""
