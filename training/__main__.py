"""Trains the network of `auto` on simulated series, on two CPU cores.

    python -m training --rounds 2400 --folder FOLDER

It saves as it goes, and the same command goes on from there. At the end, copy FOLDER/weights.npz over the package's.
"""

import argparse
import time
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path
from typing import Any

import torch

from training.examples import Examples, examples
from training.model import Network, losses
from training.muon import Muon

NEW_EACH_ROUND, BATCH = 8192, 2048
# Making an example takes several times as long as learning from it. So each is used a few times, far apart.
BATCHES_A_ROUND, KEPT_ROUNDS = 14, 100
SAVED_EVERY = 10
LEARNING_RATE, SHARE_FROM_WEIGHTS = 1.3e-3, 0.35  # Trained weights need smaller steps.


def optimisers_of(network: Network) -> list[torch.optim.Optimizer]:
    matrices = [each for each in network.parameters() if each.ndim == 2]
    biases = [each for each in network.parameters() if each.ndim == 1]
    muon = Muon(matrices, LEARNING_RATE, network.precision)
    return [muon, torch.optim.Adam(biases, LEARNING_RATE, betas=(0.9, 0.98))]


def learn(network: Network, optimisers: list[torch.optim.Optimizer], batch: Examples, rate: float) -> dict[str, float]:
    parts = losses(network(batch), batch)
    network.zero_grad()
    torch.stack([loss for name, loss in parts.items() if name != "score"]).sum().backward()
    if torch.nn.utils.clip_grad_norm_(network.parameters(), 0.5).isfinite():
        for optimiser in optimisers:
            optimiser.param_groups[0]["lr"] = rate
            optimiser.step()
    return {name: loss.item() for name, loss in parts.items()}


def train(folder: Path, rounds: int, first_weights: Path | None = None, seed: int = 0) -> None:
    torch.set_num_threads(1)
    torch.set_flush_denormal(True)
    torch.manual_seed(seed)
    network = Network(torch.bfloat16 if torch.ops.mkldnn._is_mkldnn_bf16_supported() else torch.float32)
    optimisers, checkpoint, done = optimisers_of(network), folder / "checkpoint.pt", 0
    saved: list[Any] = [network, *optimisers]
    if checkpoint.exists():
        done, *states = torch.load(checkpoint, weights_only=True)
        for each, state in zip(saved, states, strict=True):
            each.load_state_dict(state)
    elif first_weights:
        network.load(first_weights)
    folder.mkdir(parents=True, exist_ok=True)
    kept: list[Any] = [torch.zeros(KEPT_ROUNDS * NEW_EACH_ROUND, *each.shape[1:]) for each in examples(1, 0)]
    started, history = time.time(), []
    with ThreadPoolExecutor(1) as maker:
        coming = maker.submit(examples, NEW_EACH_ROUND, seed * 100_000 + done)
        for made, at in enumerate(range(done, rounds)):
            new: list[Any] = [torch.from_numpy(each) for each in coming.result()]
            coming = maker.submit(examples, NEW_EACH_ROUND, seed * 100_000 + at + 1)
            rate = LEARNING_RATE * min((at + 1) / 5, 1.0, 1.25 * (1 - at / rounds))
            rate *= SHARE_FROM_WEIGHTS if first_weights else 1.0
            for store, part in zip(kept, new, strict=True):
                store.split(NEW_EACH_ROUND)[made % KEPT_ROUNDS].copy_(part)
            # Only the losses of examples that it has not seen are reported.
            history.append(learn(network, optimisers, Examples(*(part[:BATCH] for part in new)), rate))
            for _ in range(min(BATCHES_A_ROUND - 1, 2 * made)):
                rows = torch.randint(min(made + 1, KEPT_ROUNDS) * NEW_EACH_ROUND, (BATCH,))
                learn(network, optimisers, Examples(*(store[rows] for store in kept)), rate)
            if (at + 1) % SAVED_EVERY == 0 or at + 1 == rounds:
                torch.save([at + 1, *(each.state_dict() for each in saved)], folder / "next.pt")
                (folder / "next.pt").replace(checkpoint)
                network.save(folder / "weights.npz")
                means = (f"{name} {sum(each[name] for each in history) / len(history):.4f}" for name in history[0])
                print(f"Round {at + 1}, {time.time() - started:.0f} s:", *means, flush=True)
                history = []


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter)
    parser.add_argument("--folder", type=Path, required=True, help="for the weights and the checkpoint")
    parser.add_argument("--rounds", type=int, default=2400, help=f"each simulates {NEW_EACH_ROUND:,} series")
    parser.add_argument("--first-weights", type=Path, help="to start from, in place of random ones")
    parser.add_argument("--seed", type=int, default=0)
    train(**vars(parser.parse_args()))


if __name__ == "__main__":
    main()
