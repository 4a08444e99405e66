"""One file on its way through the Analyzer."""

from collections.abc import Iterator
from dataclasses import replace

from vigil.analysis import Analyzer, Criteria, Scorer, Second
from vigil.errors import VigilError, naming
from vigil.files import EegFile
from vigil.files.montage import listed
from vigil.signals import Block

_STEP_S = 10  # seconds are handed on this often, as each holds its traces


class Analysis:
    """`criteria` default to a Vigil export's own. `mains_hz` outranks the file's, which outranks theirs."""

    def __init__(
        self,
        file: EegFile,
        criteria: Criteria | None = None,
        scorer: Scorer | None = None,
        mains_hz: float | None = None,
    ) -> None:
        criteria = criteria or (file.export.header.criteria if file.export else Criteria())
        self.file = file
        self.criteria = replace(criteria, mains_hz=mains_hz or file.mains_hz or criteria.mains_hz)
        self.scorer = scorer
        with naming(file.path):
            if not file.layout.eeg:
                labels = listed([signal.channel.label for signal in file.signals])
                raise VigilError(
                    f"has no EEG channel among {labels}; if some are EEG, name them with --channels"
                )
            self._analyzer()

    def steps(self) -> Iterator[Block | Second]:
        """The samples, each stretch followed by the seconds that it completes."""
        analyzer = self._analyzer()
        step = round(_STEP_S * self.file.layout.sample_rate_hz)
        for block in self.file.blocks():
            for first in range(0, block.samples_uv.shape[1], step):
                part = replace(block, samples_uv=block.samples_uv[:, first : first + step])
                yield part
                yield from analyzer.feed(part)
        yield from analyzer.finish()

    def seconds(self) -> Iterator[Second]:
        return (step for step in self.steps() if isinstance(step, Second))

    def _analyzer(self) -> Analyzer:
        return Analyzer(self.file.layout, self.criteria, self.scorer)
