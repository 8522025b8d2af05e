"""Which datasets make up each source, and which sources must be fitted together."""

from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass
from typing import Any

from gammapy.modeling import Parameter

from gammapy_liv.errors import LIVInputError
from gammapy_liv.models.delay import LIVTemporalModel
from gammapy_liv.models.linking import as_list, delay_of


@dataclass(eq=False)
class Source:
    """One delayed sky model, the datasets that see it, and those that only constrain its nuisances."""

    name: str
    delay: LIVTemporalModel
    datasets: list[Any]
    helpers: list[Any]

    @property
    def all_datasets(self) -> list[Any]:
        return self.datasets + self.helpers

    @property
    def n_events(self) -> int:
        return round(sum(d.n_events if hasattr(d, "n_events") else float(d.counts.data[_mask(d)].sum()) for d in self.datasets))


def _mask(dataset: Any) -> Any:
    return ... if dataset.mask is None else dataset.mask.data


def _nuisances(datasets: Iterable[Any], select: Callable[[Parameter], bool] | None) -> set[Parameter]:
    found = {p for dataset in datasets for model in dataset.models or () for p in model.parameters}
    return {p for p in found if not p.frozen and p.name != "lambda_liv" and (select is None or select(p))}


def connect(sets: Sequence[set]) -> list[list[int]]:
    """The indices of the sets, grouped by overlap, directly or through others."""
    groups: list[tuple[set, list[int]]] = []
    for i, own in enumerate(sets):
        touching = [group for group in groups if group[0] & own]
        groups = [group for group in groups if not group[0] & own]
        groups.append((own.union(*(g[0] for g in touching)), sorted([i, *(j for g in touching for j in g[1])])))
    return sorted(members for _, members in groups)


def find_sources(datasets: Any) -> list[Source]:
    """A source is named after its dataset, or after its sky model if that spans several."""
    seen, plain = dict[Any, list[Any]](), []
    for dataset in as_list(datasets):
        delayed = [model for model in dataset.models or () if delay_of(model)]
        if len(delayed) > 1:
            raise LIVInputError(f"Dataset '{dataset.name}' has several delayed models; give each its datasets_names.")
        (seen.setdefault(delayed[0], []) if delayed else plain).append(dataset)
    free = [_nuisances([dataset], None) for dataset in plain]
    sources = []
    for model, own in seen.items():
        delay, linked = delay_of(model), connect([_nuisances(own, None), *free])[0][1:]
        assert delay is not None
        sources.append(Source(own[0].name if len(own) == 1 else model.name, delay, own, [plain[i - 1] for i in linked]))
    if len({source.name for source in sources}) < len(sources):
        raise LIVInputError("A sky model has the name of another source's dataset; rename one of them.")
    return sources


def find_groups(sources: Sequence[Source], select: Callable[[Parameter], bool] | None = None) -> list[list[Source]]:
    """Sources that share a free nuisance parameter. The joint profile is the sum over these groups."""
    shared = [_nuisances(source.all_datasets, select) for source in sources]
    return [[sources[i] for i in members] for members in connect(shared)]


def datasets_of(sources: Iterable[Source]) -> list[Any]:
    return list(dict.fromkeys(dataset for source in sources for dataset in source.all_datasets))
