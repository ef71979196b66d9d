"""A problem as a Gymnasium environment, for training an agent of your own."""

from typing import Any

import gymnasium
import numpy as np

from jvcs_dist.plans.simulation.campaigns import Stepper
from jvcs_dist.plans.simulation.known import STOP
from jvcs_dist.plans.simulation.simulator import Simulator
from jvcs_dist.process.process import Process


class CampaignEnv(gymnasium.Env[np.ndarray, Any]):
    """An episode is one campaign, on a simulated system that keeps its faults.

    Actions number `activities`, and the last one stops. An action that is not allowed changes
    nothing. The rewards add up to the campaign's real result, in money.
    """

    def __init__(self, process: Process) -> None:
        self._process, self.activities = process, tuple(process.activities)
        self._stepper = Stepper(Simulator(process).course(on_systems=True))
        self._stepper.begin(0)
        self._attempts = np.array([fix.attempts for fix in process.problem.corrections.values()])
        self._paid, self._refused = 0.0, 0
        self.action_space = gymnasium.spaces.Discrete(len(self.activities) + 1)
        self.observation_space = gymnasium.spaces.Box(0, 1, self._observe().shape, np.float32)

    def action_masks(self) -> np.ndarray:
        """Whether each action is allowed now."""
        return np.append(self._stepper.legal & (not self._stepper.is_over), True)

    def reset(
        self, *, seed: int | None = None, options: dict[str, Any] | None = None
    ) -> tuple[np.ndarray, dict[str, Any]]:
        super().reset(seed=seed)
        self._stepper.begin(int(self.np_random.integers(2**62)))
        self._paid, self._refused = 0.0, 0
        return self._observe(), self._info()

    def step(self, action: int) -> tuple[np.ndarray, float, bool, bool, dict[str, Any]]:
        if not self.action_space.contains(action):
            raise ValueError(f"the action {action!r} is not in {self.action_space}")
        stepper = self._stepper
        if not self.action_masks()[action]:
            self._refused += 1
        elif not stepper.is_over:
            stepper.take(STOP if action == len(self.activities) else int(action))
        row = stepper.out.rows[0]
        total = float(row["real"] if stepper.is_over else -row["spending"])
        reward, self._paid = total - self._paid, total
        is_lost = not stepper.is_over and self._refused > 10 * len(self.activities)
        return self._observe(), reward, stepper.is_over, is_lost, self._info()

    def _info(self) -> dict[str, Any]:
        return {"action_mask": self.action_masks().astype(np.int8)}

    def _observe(self) -> np.ndarray:
        process, known = self._process, self._stepper.course.known
        results, limits = process.results(known.state[None])[0], process.problem.limits.given
        parts = [
            known.confidence,
            results > 0,
            results < 0,
            process.open_items(known.state[None])[0],
            known.counts[2 * len(results) : -1] / self._attempts,
            [left / (limits[kind] or 1) for kind, left in process.left(known.state).items()],
            self._stepper.legal,
        ]
        return np.concatenate(parts, dtype=np.float32).clip(0, 1)
