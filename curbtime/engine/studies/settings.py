"""What a study of timing is asked to do."""

from dataclasses import dataclass

from curbtime.errors import InputError

SIGMAS = (0.05, 0.1, 0.2, 0.4, 0.6)
SCENARIOS = 20
LARGEST_SIGMA, MOST_SCENARIOS = 0.9, 1000


@dataclass(frozen=True, kw_only=True)
class Limits:
    """With neither limit, each solve gets a time that suits its size."""

    time_limit_s: float | None = None  # for the whole study, roughly
    iterations: int | None = None  # for each solve
    seed: int = 0

    def __post_init__(self) -> None:
        for what, value in (("time limit", self.time_limit_s), ("iterations", self.iterations), ("seed", self.seed)):
            if value is not None and not 0 <= value < float("inf"):
                raise InputError(f"The {what} cannot be {value:g}. Give a number from 0 up.")


@dataclass(frozen=True, kw_only=True)
class StudySettings(Limits):
    sigmas: tuple[float, ...] = SIGMAS
    scenarios: int = SCENARIOS  # for each sigma
    quick: bool = False  # no perfect-knowledge plans
    correlation: float = 0.0  # 0: each speed errs on its own, as in the paper; 1: all err alike
    uniform: bool = False  # the constant-speed plan knows one speed for the whole network, not one for each link
    perfect_iterations: int | None = None  # if they differ from the plans'

    def __post_init__(self) -> None:
        super().__post_init__()
        if not self.sigmas or not all(0 <= sigma <= LARGEST_SIGMA for sigma in self.sigmas):
            raise InputError(f"Give one or more values of sigma, each from 0 to {LARGEST_SIGMA:g}.")
        if not 1 <= self.scenarios <= MOST_SCENARIOS:
            raise InputError(f"Give from 1 to {MOST_SCENARIOS:,} scenarios, not {self.scenarios}.")
        if not 0 <= self.correlation <= 1:
            raise InputError(f"The correlation is {self.correlation:g}. It must be from 0 to 1.")
        object.__setattr__(self, "sigmas", tuple(sorted(set(map(float, self.sigmas)))))
