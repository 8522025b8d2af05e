"""From sources to the limit on stochastic violation, in which each photon's delay scatters about zero."""

from collections.abc import Collection, Iterator, Sequence

from gammapy_liv.data.epoch import seconds_between
from gammapy_liv.datasets.core import LIVDataset
from gammapy_liv.diagnostics.verdict import excluded_ends
from gammapy_liv.likelihood.blur import BlurTerm
from gammapy_liv.likelihood.blur_photons import BlurPhotons, Cell, cells_of
from gammapy_liv.models.spline import SplineTemplate
from gammapy_liv.results.core import LIVResult
from gammapy_liv.results.stochastic import STOCHASTIC, stochastic_record
from gammapy_liv.stats.blur_limit import BlurLimit, NeymanConstruction, profile_data
from gammapy_liv.stats.blur_profile import BlurFitter
from gammapy_liv.stats.sources import Source
from gammapy_liv.stats.stopping import DEFAULT_RESAMPLES
from gammapy_liv.utils.errors import LIVInputError
from gammapy_liv.utils.parallel import Workers

# Of one source. Fewer make no light curve, and with more the resamples would take hours.
_FEWEST_EVENTS = 20
_MOST_EVENTS = 100_000
_SIGNIFICANT = 0.05


def _datasets(source: Source) -> list[LIVDataset]:
    """The photons of a template's low-energy sample are blurred like any others."""
    return [*source.unbinned, *source.template_samples]


def _obstacle(source: Source) -> str | None:
    if not source.has_delay:
        return "has no light curve; give it a LIVTemporalModel"
    if len(source.unbinned) < len(source.datasets):
        return "is binned; give it as a LIVDataset"
    if any(dataset.event_data.is_asimov for dataset in _datasets(source)):
        return "has only expected events; draw a toy first, with simulate or fake()"
    n_events = sum(dataset.n_events for dataset in _datasets(source))
    if n_events < _FEWEST_EVENTS:
        return f"has {n_events}, and a light curve cannot be learned from fewer than {_FEWEST_EVENTS}; widen the cuts"
    if n_events > _MOST_EVENTS:
        return f"has {n_events}, more than the {_MOST_EVENTS} that can be resampled; raise the lowest energy"
    return None


def check_stochastic(sources: Sequence[Source]) -> None:
    """Refuse, before any time is spent, the sources whose blur cannot be fitted."""
    for source in sources:
        obstacle = _obstacle(source)
        if obstacle is not None:
            raise LIVInputError(
                f"stochastic needs the times of single events, and '{source.name}' {obstacle}, or turn stochastic off."
            )


def blur_term(source: Source, counted: Collection[LIVDataset] = ()) -> BlurTerm:
    """With a new spline: the source's own template has taken in whatever blur there is.

    Sources that share a template share its low-energy sample, which is left out if it is `counted` already.
    """
    datasets = [dataset for dataset in _datasets(source) if dataset not in counted]
    spline = SplineTemplate.from_dataset(datasets)
    epoch = datasets[0].reference_time
    order = source.delay.order
    cells: list[Cell] = []
    for dataset in datasets:
        shift = 0.0 if spline.is_periodic else float(seconds_between(dataset.reference_time, epoch))
        cells += cells_of(dataset.snapshot(), order, source.delay.kappa, shift)
    return BlurTerm(spline, BlurPhotons(cells, order))


def _fitters(sources: Sequence[Source]) -> list[BlurFitter]:
    fitters = []
    counted: list[LIVDataset] = []
    for source in sources:
        fitters.append(BlurFitter(blur_term(source, counted)))
        counted += source.template_samples
    return fitters


def _rests_on_the_fit(source: Source) -> bool:
    """Whether the fit of the lag says which events are the source's."""
    return any(not each.event_data.conditional or each.likelihood_model().has_hadrons for each in _datasets(source))


def _lag_fit_failed(result: LIVResult) -> bool:
    """A joint profile that allows for intrinsic lags is no fit's, and may leave out a source whose fit failed."""
    if result.has_intrinsic_lags:
        return any(source.fit_failed for source in result.sources.values())
    return result.fit_failed


def _has_free_scale(source: Source) -> bool:
    scales = [dataset.likelihood_model().common.energy_scale for dataset in _datasets(source)]
    return any(not parameter.frozen for parameter in (source.delay.redshift_or_distance, *scales))


def _limit_warnings(limit: BlurLimit) -> Iterator[str]:
    if limit.profile is None:
        yield "a fit failed, so there is no limit. Check the cuts, and whether the model describes the data."
        return
    if limit.upper is None:
        yield (
            "there is no limit, as no blur is excluded at 95%. The light curves have too few sharp features, or too "
            "many resamples failed."
        )
    elif limit.upper != limit.unconstrained:
        yield (
            f"the data alone give λ_s < {limit.unconstrained:.3g}, which is stronger than 84% of the limits expected "
            f"with no blur, so {limit.upper:.3g} is quoted. Chance does this, and so do pulses that narrow with energy."
        )
    if limit.p_value is not None and limit.p_value <= _SIGNIFICANT:
        yield (
            f"the data prefer a blur (p = {limit.p_value:.2g}). A lag, a hard afterglow or background at high "
            "energies can look the same, so this is no detection."
        )


def _assumption_warnings(sources: Sequence[Source], result: LIVResult) -> Iterator[str]:
    if excluded_ends(result) is not None:
        yield "its fit holds λ at zero, which the data disfavour. A lag then passes for a blur, and weakens the limit."
    if result.has_intrinsic_lags:
        yield "its fit allows for no intrinsic lag, unlike that of λ. One would pass for a blur, and weaken the limit."
    names = [source.name for source in sources if _has_free_scale(source)]
    if names and result.details["systematics"]:
        yield (
            f"the limit holds the energy scale and the distance of {', '.join(names)} at their best fit. E_QG is in "
            "proportion to the first and to κ^(1/n), so quote their errors beside it."
        )


def add_stochastic(
    result: LIVResult, sources: Sequence[Source], workers: Workers, n_resamples: int | None, seed: int
) -> None:
    """The models must be at the result's best fit, and stay there."""
    n_resamples = n_resamples or DEFAULT_RESAMPLES
    limit = BlurLimit()
    if not (_lag_fit_failed(result) and any(map(_rests_on_the_fit, sources))):
        data = profile_data(_fitters(sources))
        limit = NeymanConstruction(data, workers, n_resamples, seed).limit()
    result.details["stochastic"] = stochastic_record(limit, n_resamples)
    for warning in (*_limit_warnings(limit), *_assumption_warnings(sources, result)):
        result.warnings.append(f"{STOCHASTIC}: {warning}")
