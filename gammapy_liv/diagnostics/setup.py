"""What can be told from the models and the datasets, with no fit of its own."""

import numpy as np

from gammapy_liv.models.linking import delay_of, unique_models
from gammapy_liv.models.sample_energy import is_fixed, sample_energy
from gammapy_liv.stats.sources import Source


def _check_template_samples(source: Source) -> list[str]:
    if not source.unbinned or source.delay.template_energy.value:
        return []
    order = source.delay.order
    found = []
    for sample in source.template_samples:
        energy = sample.event_data.mean_energy(order)
        share_of_delay = (energy / source.unbinned[0].event_data.mean_energy(order)) ** order
        if share_of_delay > 0.03:
            found.append(
                f"{source.name}: its template's sample is taken to have no lag, as in the paper. Real photons of "
                f"{energy:.3g} TeV have one, which would shrink λ and its interval by up to {share_of_delay:.0%}. For "
                f"real data, set template_energy='{energy:.3g} TeV'."
            )
    return found


def _check_redshifts(source: Source) -> list[str]:
    """A spectrum's redshift, such as that of the EBL's absorption, must be the delay's."""
    of_delay = source.delay.redshift_or_distance
    redshift = source.redshift or 0.0
    spectra = [model.spectral_model for model in unique_models(source.datasets) if delay_of(model)]
    others = {
        p.value for spectrum in spectra for p in spectrum.parameters if p.name == "redshift" and p is not of_delay
    }
    margin = 0.02 * redshift
    if not of_delay.frozen:  # It may have moved by its error.
        margin += 3 * of_delay.error
    return [
        f"{source.name}: its spectrum has the redshift {other:g}, but its delay has the {of_delay.name} "
        f"{of_delay.quantity:g}. The limit scales with the latter; mend the one that is wrong."
        for other in sorted(others)
        if abs(other - redshift) > margin
    ]


def _n_asimov(source: Source) -> int:
    return sum(dataset.event_data.is_asimov for dataset in source.unbinned)


def _check_fixed_template(source: Source) -> list[str]:
    """A template that cannot move must stand at the energy of the photons that it came from."""
    delay = source.delay
    is_measured = _n_asimov(source) < len(source.datasets)
    if delay.template_energy_is_known or source.template_samples or not (is_measured and is_fixed(delay.template)):
        return []
    used = float(delay.template_energy.value)
    fitted = sample_energy(delay.template, delay.order)
    if fitted is None:
        fix = "the mean energy of the photons that it came from"
    elif np.isclose(fitted, used, rtol=1e-3):
        return []
    else:
        fix = f"'{fitted:.3g} TeV', where it was fitted"
    return [
        f"{source.name}: its template is frozen, and taken as the light curve at {used:.3g} TeV. If it is that of "
        f"another energy, λ and its interval are biased. Set template_energy to {fix}."
    ]


def check_held_light_curves(sources: list[Source]) -> list[str]:
    """For an analysis without systematics."""
    learned = [source.name for source in sources if source.light_curve_kind != "fixed"]
    if not learned:
        return []
    return [
        f"{', '.join(learned)}: the light curve is learned from these photons and then held at its best fit, so the "
        "intervals are too narrow and can exclude λ = 0 by themselves. Quote the limits with systematics."
    ]


def check_clocks(sources: list[Source]) -> list[str]:
    """For models at their best fit."""
    found = []
    for dataset in (dataset for source in sources for dataset in source.unbinned):
        tick = dataset.event_data.clock_tick
        if tick and dataset.snapshot().time_scale() < tick:
            unit = "in phase" if dataset.event_data.period else "s"
            found.append(
                f"{dataset.name}: its times are rounded to {tick:.3g} {unit}, and its light curve changes faster than "
                "that. The limits can be far too strong; do not quote them, and use times with all their digits."
            )
    return found


def check_setup(sources: list[Source]) -> list[str]:
    found = []
    for source in sources:
        found += _check_template_samples(source) + _check_redshifts(source) + _check_fixed_template(source)
    asimov_sources = [source.name for source in sources if _n_asimov(source)]
    if asimov_sources:
        found.append(f"{', '.join(asimov_sources)}: Asimov data, so this is the limit to expect, and no measurement.")
    if sources[0].delay.lambda_liv.prior is not None:
        found.append("The prior on lambda_liv is left out: these intervals are frequentist.")
    return found
