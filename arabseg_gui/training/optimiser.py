"""The optimiser that both networks of `neural` are fitted with."""

import copy
from collections import defaultdict
from pathlib import Path
from typing import Any, Generic, TypeVar

import torch
from torch import Tensor, nn

_AVERAGED_STEPS = 400
_WARMING_STEPS = 150
_FALLING_SHARE = 0.7  # the last part of a run, in which the learning rate falls
_MOMENTUM_SHARE, _GRADIENT_SHARE = 0.93, 0.07
_LARGEST_GRADIENT = 2.0  # its norm
# The coefficients of x, x^3 and x^5 in the polynomial of `_orthogonal`, as the Muon optimiser has them.
_LINEAR, _CUBIC, _QUINTIC = 3.4445, -4.775, 2.0315
_WEIGHT_DECAY = 0.05
_PARTS = ("network", "average", "adam")

Net = TypeVar("Net", bound=nn.Module)


def has_bfloat16() -> bool:
    """Say whether the CPU has bfloat16, which nearly halves the time. Emulating it is far slower."""
    is_supported = getattr(torch.cpu, "_is_avx512_bf16_supported", None)  # not every version has this test
    return bool(is_supported and is_supported())


def best_device() -> str:
    """Name the device that a network is fitted on from random weights."""
    return "cuda" if torch.cuda.is_available() else "cpu"


def scheduled_rate(peak: float, steps: int, done: float) -> float:
    """Give the learning rate. It rises to `peak` in the first steps, and later falls to almost 0.

    `steps` is the number of steps so far, and `done` is the share of the run that is over.
    """
    rising = (steps + 1) / _WARMING_STEPS
    falling = 0.01 + (1 - done) / _FALLING_SHARE  # it ends at a hundredth of the peak
    return peak * min(1, rising, falling)


def _orthogonal(updates: Tensor) -> Tensor:
    """Make each matrix of a stack nearly orthogonal, so that its singular values are all about one.

    `updates` is matrices x rows x columns. This uses the Newton-Schulz iteration. Each step applies a
    polynomial to the singular values, which moves all values between 0 and 1 towards 1.
    """
    is_tall = updates.shape[1] > updates.shape[2]
    matrices = updates.mT if is_tall else updates  # `mT` transposes; wide matrices make `gram` smaller
    matrices = matrices / (matrices.norm(dim=(1, 2), keepdim=True) + 1e-7)  # no singular value is over 1 now
    if matrices.is_cuda or has_bfloat16():
        matrices = matrices.bfloat16()
    for _ in range(4):
        # `baddbmm(a, b, c)` computes beta * a + alpha * (b @ c).
        gram = matrices @ matrices.mT
        higher_terms = torch.baddbmm(gram, gram, gram, beta=_CUBIC, alpha=_QUINTIC)
        matrices = torch.baddbmm(matrices, higher_terms, matrices, beta=_LINEAR)
    return (matrices.mT if is_tall else matrices).float()


def _muon_step(matrices: list[Tensor], momentum: Tensor, rate: float) -> None:
    """Take one step of the Muon optimiser. This changes both `matrices` and `momentum` in place.

    The `matrices` are weights of one shape. `momentum` (matrices x rows x columns) is the moving average of
    their gradients. Muon makes that direction orthogonal before it steps along it.
    """
    gradients = [torch.zeros_like(matrix) if matrix.grad is None else matrix.grad for matrix in matrices]
    gradient = torch.stack(gradients).flatten(2)  # a convolution's last three axes become its columns
    momentum.lerp_(gradient, _GRADIENT_SHARE)  # `lerp` moves a tensor by a share of the way to another
    direction = gradient.lerp(momentum, _MOMENTUM_SHARE)  # Nesterov's momentum
    updates = _orthogonal(direction)
    longer_side = max(updates.shape[1:])
    step_scale = 0.2 * longer_side**0.5  # makes the step about as large as one of AdamW
    update_per_matrix = updates.reshape(-1, *matrices[0].shape).unbind()
    # The `_foreach` functions change all tensors of a list in one call.
    torch._foreach_mul_(matrices, 1 - _WEIGHT_DECAY * rate)
    torch._foreach_add_(matrices, update_per_matrix, alpha=-rate * step_scale)


def _floats(network: nn.Module) -> list[Tensor]:
    """List a network's weights and running statistics, without its integer counters. They are not copies."""
    return [tensor for tensor in network.state_dict().values() if tensor.is_floating_point()]


class Trainer(Generic[Net]):
    """Fits a network, with the Muon optimiser for its hidden matrices and AdamW for the rest.

    torch's own Muon is not used: it takes no convolutions, and always works in bfloat16.
    `average` is a copy of the network whose weights are a moving average over some hundred steps. It reads
    real writing better than the weights of any one step.
    """

    def __init__(self, network: Net, outer_layers: tuple[str, ...]) -> None:
        """Set up both optimisers.

        `outer_layers` names the first and last layers, which Muon does not suit. A parameter whose name
        contains one of those names is fitted with AdamW.
        """
        # Both settings give up a little precision for speed.
        torch.set_flush_denormal(True)
        torch.backends.cuda.matmul.allow_tf32 = True
        self.network: Net = network.train()
        self.average: Net = copy.deepcopy(network).eval()
        self.steps = 0
        self.device = next(network.parameters()).device
        # Matrices of one shape take their step together, which is far quicker on a GPU.
        by_shape = defaultdict[torch.Size, list[Tensor]](list)
        others = []
        for name, parameter in network.named_parameters():
            is_outer = any(layer in name for layer in outer_layers)
            if parameter.ndim > 1 and not is_outer:
                by_shape[parameter.shape].append(parameter)
            else:
                others.append(parameter)
        self.groups = list(by_shape.values())
        # Each group's momentum is matrices x rows x columns.
        self.momenta = [torch.zeros_like(torch.stack(group).flatten(2)) for group in self.groups]
        self.adam = torch.optim.AdamW(others, betas=(0.9, 0.98), weight_decay=0.01, fused=True)
        self._parameters = list(network.parameters())
        self._average_weights = _floats(self.average)
        self._current_weights = _floats(network)

    def step(self, loss: Tensor, rate: float) -> None:
        """Lower a loss by one step, and update the average."""
        self.network.zero_grad()
        loss.backward()
        torch.nn.utils.clip_grad_norm_(self._parameters, _LARGEST_GRADIENT)
        self.adam.param_groups[0]["lr"] = rate
        self.adam.step()
        self.steps += 1
        with torch.no_grad():
            for group, momentum in zip(self.groups, self.momenta, strict=True):
                _muon_step(group, momentum, rate)
            # Move the average by a share of the way to the current weights. The share starts at 1, and falls.
            early_share = 10 / (self.steps + 9)
            share = max(early_share, 1 / _AVERAGED_STEPS)
            torch._foreach_lerp_(self._average_weights, self._current_weights, share)

    def save(self, checkpoint: Path, **more: int) -> None:
        """Write all that `resume` needs, and the counts in `more`. The file is replaced only when whole."""
        parts = {name: getattr(self, name).state_dict() for name in _PARTS}
        checkpoint.parent.mkdir(parents=True, exist_ok=True)
        partial = checkpoint.with_suffix(".part")
        torch.save({**parts, "momenta": self.momenta, "steps": self.steps, **more}, partial)
        partial.replace(checkpoint)

    def resume(self, checkpoint: Path) -> dict[str, Any]:
        """Go on from a checkpoint if it exists, and return all that it holds."""
        if not checkpoint.exists():
            return {}
        state = torch.load(checkpoint, self.device, weights_only=True)
        for name in _PARTS:
            getattr(self, name).load_state_dict(state[name])
        self.momenta, self.steps = state["momenta"], state["steps"]
        return dict(state)
