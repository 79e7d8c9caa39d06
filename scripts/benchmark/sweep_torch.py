"""The forward and adjoint sweep in PyTorch, on the CPU."""

import torch
from torch import Tensor

# Particles in a piece, so that a pair matrix stays in the cache.
PIECE = 1024


def pair_sums(own: list[Tensor], batch: Tensor, kappa: float) -> list[Tensor]:
    """Means over the batch: the alignment of v, or, given q too, the terms of q and p."""
    partners = [field[:, None, batch] for field in own]
    pieces = []
    for piece in zip(*(torch.split(field, PIECE, dim=1) for field in own)):
        dx, dv, *dq = (partner - field[:, :, None] for partner, field in zip(partners, piece))
        inverse = 1 / (1 + dx.square().sum(0))
        weight = inverse if kappa == 1 else inverse.pow(kappa)
        if dq:
            slope = weight * inverse * (dq[0] * dv).sum(0)
            pieces.append([(weight * dq[0]).mean(2), -2 * kappa * (slope * dx).mean(2)])
        else:
            pieces.append([(weight * dv).mean(2)])
    return [torch.cat(column, dim=1) for column in zip(*pieces)]


def gradient(x: Tensor, v: Tensor, u: Tensor, batches: Tensor, dt: float, kappa: float, alpha: float) -> Tensor:
    """x and v are axis × particle; u and the result are step × axis × particle."""
    states = []
    for push, batch in zip(u, batches):
        states.append((x, v))
        x, v = x + dt * v, v + dt * (push + pair_sums([x, v], batch, kappa)[0])
    g, p, q = torch.empty_like(u), torch.zeros_like(x), torch.zeros_like(x)
    for step, (x, v) in reversed(list(enumerate(states))):
        g[step] = 2 * alpha * u[step] + q
        pull_q, pull_p = pair_sums([x, v, q], batches[step], kappa)
        p, q = p + dt * pull_p, q + dt * (p + 2 * (v - v.mean(1, keepdim=True)) + pull_q)
    return g
