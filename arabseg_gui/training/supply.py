"""Making batches in other processes, while this one fits a network to them."""

from collections.abc import Callable, Iterator

import cv2
import numpy as np
from torch.utils.data import DataLoader, IterableDataset, get_worker_info

Batch = dict[str, np.ndarray]
BatchMaker = Callable[[int], Iterator[Batch]]
"""A function that takes a worker's number and yields batches without end. It must be picklable."""


class _Stream(IterableDataset[Batch]):
    """Lets torch's `DataLoader` run a `BatchMaker` in each of its worker processes."""

    def __init__(self, make_batches: BatchMaker) -> None:
        self._make_batches = make_batches

    def __iter__(self) -> Iterator[Batch]:
        cv2.setNumThreads(1)  # the workers already use all the cores
        worker = get_worker_info()
        assert worker is not None
        return self._make_batches(worker.id)


def from_workers(make_batches: BatchMaker, workers: int) -> Iterator[Batch]:
    """Yield a batch from each worker in turn, so the same number of workers gives the same batches."""
    loader = DataLoader(_Stream(make_batches), batch_size=None, num_workers=workers, prefetch_factor=4)
    for batch in loader:
        yield {name: tensor.numpy() for name, tensor in batch.items()}
