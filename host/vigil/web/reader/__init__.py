"""The physician's reader: pages of EEG, the events to judge, the examination and the conclusion."""

from vigil.web.reader.progress import Progress
from vigil.web.reader.routes import reader_routes
from vigil.web.reader.summary import file_status

__all__ = ["Progress", "file_status", "reader_routes"]
