"""Atangana et al. 2026: the CNN-LSTM-MLP."""

from vigil.model.sequence import WINDOW_S, WINDOWS_AN_HOUR
from vigil_models.data.dataset import Dataset
from vigil_models.data.samples import Samples
from vigil_models.data.sequences import sequences
from vigil_models.methods import Fitted, Recipe, Variant
from vigil_models.metrics import youden
from vigil_models.network.sequence import SequenceTrainer
from vigil_models.network.training import Trainer

CONTEXT_S = 8


def variants(dataset: Dataset, recipe: Recipe) -> dict[str, Variant]:
    samples, trainer = prepare(dataset, recipe)
    return {
        "network": Variant(
            samples, lambda part: fit(trainer, *part.split(recipe.seed)), context(samples, recipe)
        )
    }


def prepare(dataset: Dataset, recipe: Recipe) -> tuple[Samples, Trainer]:
    """The samples of the form that the recipe asks for, and a network that fits them."""
    if recipe.hours:
        samples = sequences(dataset, max(2, round(recipe.hours * WINDOWS_AN_HOUR)))
    else:
        samples = dataset.windows(recipe.context_s or CONTEXT_S)
    steps, slots, features = samples.values.shape[1:]
    return samples, (SequenceTrainer if recipe.hours else Trainer)((steps, slots, features), recipe)


def context(samples: Samples, recipe: Recipe) -> str:
    steps = samples.values.shape[1]
    if recipe.hours:
        return f"up to {steps} successive windows of {WINDOW_S} s ({steps / WINDOWS_AN_HOUR:.2g} h)"
    return f"{steps} s" + ", read in both directions" * recipe.bidirectional


def fit(trainer: Trainer, training: Samples, validation: Samples) -> Fitted:
    """The validation patients stop the training and set the threshold."""
    losses = trainer.fit(training, validation)
    threshold = youden(validation.positive, trainer.score(validation.values), validation.weights())
    return Fitted(trainer.score, threshold, losses)
